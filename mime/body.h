/* A message's body as texts to search, with CRLF for line ends. Each is cut at 16 MiB. */
#pragma once

#include "mime/content.h"

struct body_reader {
    bool (*wants)(void *context, const char *media_type);
    bool (*take)(void *context, struct bytes text); /* returns false when it has seen enough */
    void *context;
    bool strips_markup; /* from HTML */
};

/* These return false only if the message could not be read, or is too heavy to parse. */

/* One text: all that follows the header and its empty line, undecoded. */
bool body_read_raw(const struct content *content, size_t header_length,
                   const struct body_reader *reader);

/* A leaf decoded and in UTF-8; a multipart's prologue and epilogue; an attached message's header.
 */
bool body_read_parts(const struct content *content, const struct body_reader *reader);
