/*
 * Hands mail to the site's MTA: by SMTP if outbound.smtp is set, else through outbound.sendmail.
 * Every failure is a deferral. Over SMTP the MTA answers for each recipient, so after a failure
 * some may have the message, and after a success some may have been refused for good.
 */
#pragma once

#include "lda/outbound/smtp_envelope.h"
#include "report/refusal.h"

struct submission {
    const char *sender; /* "" for the null sender */
    struct strings recipients;
    struct dsn_request dsn; /* sendmail has no portable way to take it */
    bool has_utf8_header;   /* ask for SMTPUTF8 even if the envelope is ASCII */
    int fd;                 /* the message; it is read from its start */

    /* If not NULL, this is asked before some recipients get the message while another waits. */
    bool (*can_record)(void *context);
    void *context;

    /* If not NULL: the most milliseconds that the MTA took over a message of this delivery. */
    int64_t *slowest;

    /* What came of it. */
    struct strings accepted;
    struct refusals refused;
    bool took_dsn; /* the MTA took on the DSN parameters */
    bool doubtful; /* the MTA gave no verdict on the message, and may have taken it */
};

/* True if each recipient is either accepted or refused. */
bool submit_file(struct arena *arena, const struct config *config, struct submission *submission,
                 struct outcome *why);

/* For a message that Doorstep wrote; "fd" is not used. A refusal is a failure here. */
bool submit_bytes(struct arena *arena, const struct config *config, struct submission *submission,
                  struct bytes message, struct outcome *why);

/* For a dry run: finds the faults that can be known without talking to a server. */
bool submit_check(const struct config *config, struct outcome *why);
