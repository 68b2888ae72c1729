/*
 * A whole message that may be larger than memory. A short one is all in "start". A long one is in
 * a file, and whoever reads that can fail with 4.3.0.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct content {
    struct bytes start; /* the header and perhaps more; everything if there is no file */
    int fd;             /* a seekable file with all of the message, or -1 */
    uint64_t size;
};

/* Gives all of it until content_unmap(). A read fault in between is a SIGBUS, which defers. */
bool content_map(const struct content *content, struct bytes *whole, struct outcome *why);
void content_unmap(const struct content *content, struct bytes whole);
