/* The client side of an SMTP session (RFC 5321), one command at a time. */
#pragma once

#include "lda/config/config.h"
#include "lda/system/stream.h"

struct smtp {
    struct arena *arena;
    const struct config *config;
    const char *server;
    struct stream stream;
    struct strings extensions;
    struct strings reply; /* the lines of the last reply, without their codes */
    int code;
};

/* Connects, greets and starts TLS. A failure is a deferral. Either way, smtp_close() follows. */
bool smtp_open(struct smtp *smtp, struct arena *arena, const struct config *config,
               const char *server, bool with_tls, struct outcome *why);
void smtp_close(struct smtp *smtp);

/* Succeeds on a reply whose first digit is "expected". Only a 5xx reply is permanent. */
bool smtp_command(struct smtp *smtp, int expected, const char *command, struct outcome *why);

/* Sends all of a file as the data, and its end. */
bool smtp_data(struct smtp *smtp, int fd, struct outcome *why);
