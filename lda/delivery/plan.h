/* What is to be done with a message. */
#pragma once

#include "lda/sieve/sieve.h"
#include "report/dsn.h"
#include "report/mdn.h"

/* The numbers are part of the names of records. */
enum action_kind {
    ACTION_STORE,
    ACTION_FORWARD, /* through sendmail */
    ACTION_RESEND,  /* the same for a group, which takes the request for an MDN out */
    ACTION_RELAY,   /* by SMTP to another mail host */
    ACTION_POST,    /* to newsgroups */
};

struct action {
    enum action_kind kind;
    const char *place;         /* the folder, from folder_directory(); or the relay's host; or "" */
    const char *sender;        /* of what goes through sendmail */
    struct strings recipients; /* of what is sent on; or the newsgroups */
    const char *stored;        /* the stored file's name, once it is there */
    struct strings flags;      /* IMAP flags of the stored copy */
    char mdn_letter;           /* how $MDNSent was put on it, or NUL */
};

struct plan {
    struct action *items;
    size_t count;
    const char *silence;          /* why the message gets neither MDN nor reply here, or NULL */
    const char *mdn_refusal;      /* NULL if an MDN is due */
    enum disposition disposition; /* what the MDN says */
    enum dsn_action success;      /* what a success DSN says */
    bool dsn_passed_on;           /* the next hop owes the success DSN */
    struct sieve_result script;   /* what the scripts asked for; without any, to keep */
    const char *script_error;     /* or NULL */
};
