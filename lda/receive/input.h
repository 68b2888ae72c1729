/*
 * The bytes of a message as they arrive, with CRLF turned into LF if that is its line end. The
 * source is a file, memory or an LMTP client. A failed read is a deferral.
 */
#pragma once

#include <sys/types.h>

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct input {
    /* Like read(2). */
    ssize_t (*read)(void *source, char *buffer, size_t size);
    void *source;
    bool crlf;
    bool holds_cr; /* the last byte read was a CR that may belong to a line end */
    bool ended;
};

/* Reads from *fd. */
struct input input_from_file(int *fd);

/* Takes from *rest. */
struct input input_from_bytes(struct bytes *rest);

/* Appends to *buffer until it holds "length" bytes or the input has ended. */
bool input_fill(struct input *input, struct text *buffer, size_t length, struct outcome *why);

/* Turns CRLF into LF from now on, and in what *buffer already holds from "offset" on. */
void input_use_crlf(struct input *input, struct text *buffer, size_t offset);
