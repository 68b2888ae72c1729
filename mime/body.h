/* A message's body as texts to search, with CRLF for line ends. Each is cut at 16 MiB. */
#pragma once

#include "mime/base/outcome.h"
#include "mime/content.h"

struct body_reader {
    bool (*wants)(void *context, const char *media_type);
    bool (*take)(void *context, struct bytes text); /* returns false when it has seen enough */
    void *context;
    bool strips_markup; /* from HTML */
};

/* These fail with 4.3.0 if the message cannot be read, and with 5.7.1 if it cannot be parsed. */

/* One text: all that follows the header and its empty line, undecoded. */
bool body_read_raw(const struct content *content, size_t header_length,
                   const struct body_reader *reader, struct outcome *why);

/* A leaf decoded and in UTF-8; a multipart's prologue and epilogue; an attached message's header.
 */
bool body_read_parts(const struct content *content, const struct body_reader *reader,
                     struct outcome *why);
