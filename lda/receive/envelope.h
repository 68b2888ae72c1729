/*
 * The envelope, put together from what the MTA said in flags, in the environment and in the
 * message's leading block, in that order of trust. Its values are still hostile text.
 * Building it fails only for want of a recipient, or for an address that is too long.
 */
#pragma once

#include "lda/receive/message.h"
#include "mime/address.h"

/* RFC 3461 section 4.1. Zero means that the sender did not say. */
enum notify { NOTIFY_NEVER = 1, NOTIFY_SUCCESS = 2, NOTIFY_FAILURE = 4, NOTIFY_DELAY = 8 };
enum ret { RET_UNSTATED, RET_HDRS, RET_FULL };

/* What flags or LMTP commands said. NULL where they were silent. */
struct envelope_claims {
    const char *sender;
    const char *destination; /* an address or a login name */
    const char *final;
    const char *original;
    const char *orcpt;
    const char *notify;
    const char *ret;
    const char *envid;
    const char *sasl_username;
    const char *fallback; /* the recipient if nothing names one */
    bool use_environment;
    bool is_xtext; /* ORCPT and ENVID are known to be encoded */
};

struct envelope {
    const char *sender;      /* "" for the null sender */
    const char *address;     /* the address to look up, or NULL */
    const char *login;       /* the login name to look up last, or NULL */
    const char *recipient;   /* the final recipient; NULL until resolved if only a login is known */
    const char *received_as; /* the address that this site's MTA accepted; NULL likewise */
    struct typed_address original; /* for Original-Recipient; NULL likewise */
    bool has_original_flag;        /* "received_as" is from -a */
    bool has_orcpt;
    bool has_envid_parameter; /* "envid" is not merely from the environment */
    bool has_logged_in;       /* the MTA has named the sender's login */
    unsigned notify;
    enum ret ret;
    const char *envid;    /* decoded, or NULL */
    struct strings flaws; /* a warning for each DSN parameter that was dropped */

    /* Where each value came from. */
    const char *sender_source;
    const char *recipient_source;
    const char *original_source;
};

/* "message" may be NULL. */
bool envelope_build(struct envelope *envelope, struct arena *arena,
                    const struct envelope_claims *claims, const struct message *message,
                    struct outcome *why);

/* Supplies the recipient of an envelope that had only a login name. */
void envelope_complete(struct envelope *envelope, const char *recipient);
