/*
 * The message being delivered. Its header is held in memory. A long body stays unread, so that
 * an ordinary delivery copies it just once; whoever needs its size, or needs it twice, spools it.
 *
 * These are the only changes ever made to it:
 *  - a leading byte-order mark and "From " or ">From " lines are dropped;
 *  - CRLF becomes LF if the first line ends in CRLF;
 *  - its own Return-Path and Original-Recipient fields are dropped;
 *  - a stray line in front of a header becomes a field;
 *  - anything else that does not start with a header field gets an empty line in front.
 */
#pragma once

#include "lda/receive/input.h"
#include "mime/body.h"
#include "mime/inventory.h"

#define MESSAGE_STRAY_FIELD "X-Malformed-Line: "

/* How much is read at a time. A shorter message needs no temporary file. */
enum { MESSAGE_CHUNK = 96 * 1024 };

struct message {
    struct arena *arena;
    struct content content;      /* "size" is known once the message is spooled */
    struct body *body;           /* what scripts have decoded of it; NULL until it is spooled */
    struct inventory *inventory; /* what an inspection has found in it, or NULL */
    struct header header;
    size_t header_length;                   /* without the empty line */
    struct header leading;                  /* the MTA's leading block, as it arrived */
    size_t leading_length;                  /* how much of the content is that block */
    const char *from_line;                  /* what followed the first "From ", or NULL */
    const char *dropped_original_recipient; /* or NULL; only a stored message's can be trusted */
    const char *dropped_return_path;        /* the first, or NULL */
    const char *received; /* the LMTP server's field, which is not in the content; or NULL */
    int64_t growth;       /* how much longer an edited header is than the one in the file */
    struct input input;
    uint64_t size_limit;
    bool is_empty;  /* and that is why it was not received */
    bool is_edited; /* it comes from message_with_header() */
    bool spent;     /* part of the body was read and not kept */
};

/* Takes a piece of the message. */
typedef bool message_sink(void *context, struct bytes piece, struct outcome *why);

/* The sink whose context is a "struct text". */
message_sink message_append;

/* Whatever it returns, message_close() has to follow. */
bool message_receive(struct message *message, struct arena *arena, struct input input,
                     struct outcome *why);

/* Makes reading the rest stop, with 5.3.4, past this size. */
void message_limit_size(struct message *message, uint64_t limit);

/* Reads the rest, into a temporary file if it is long. */
bool message_spool(struct message *message, struct outcome *why);

/* Copies it to a new temporary file. *fd is -1 after a failure. */
bool message_write_out(struct message *message, int *fd, struct outcome *why);

/* Passes on all from "offset", which lies in the header. Works once unless it is spooled. */
bool message_copy(struct message *message, size_t offset, message_sink *sink, void *context,
                  struct outcome *why);

/*
 * A spooled message with another header. The result shares the original's file, so it is not
 * closed, and its content is read only through message_copy(). It shares the inventory too, unless
 * the change could lead a mail program to other parts.
 */
struct message *message_with_header(struct arena *arena, const struct message *original,
                                    struct bytes header);

/* Reads what is left: an MTA may take unread input for a failure. */
void message_drain(struct message *message);

void message_close(struct message *message);
