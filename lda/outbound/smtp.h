/*
 * The client side of an SMTP session (RFC 5321), one command at a time. Only a 5xx reply to a
 * command about the message is a permanent failure.
 */
#pragma once

#include "lda/config/config.h"
#include "lda/system/stream.h"

struct smtp_peer {
    const char *host;
    unsigned port;
    const char *socket;   /* a path that is connected to in place of those, or NULL */
    const char *own_name; /* for EHLO */
    int64_t timeout;      /* of each step */
    enum starttls starttls;
    const char *ca_file;
};

struct smtp {
    struct arena *arena;
    struct smtp_peer peer;
    struct stream stream;
    struct strings extensions;
    struct strings reply; /* the lines of the last reply, without their codes */
    size_t rcpt_commands; /* sent so far, whatever the reply */
    int code;             /* of the last reply; 0 if the server gave none */
};

/* Connects, greets and starts TLS. A failure is a deferral. Either way, smtp_close() follows. */
bool smtp_open(struct smtp *smtp, struct arena *arena, struct smtp_peer peer, struct outcome *why);
void smtp_close(struct smtp *smtp);

bool smtp_offers(const struct smtp *smtp, const char *extension);

/* Succeeds on a reply whose first digit is "expected". */
bool smtp_command(struct smtp *smtp, int expected, const char *command, struct outcome *why);

/*
 * After DATA has been accepted: sends a whole file and the closing dot, and reads the verdict. To
 * give up on that doubles mail, so it waits for ten timeouts, or until deadline_of_work().
 */
bool smtp_send_data(struct smtp *smtp, int fd, struct outcome *why);
