/* What is to be done with a message. The plan stage writes this, and later stages only read it. */
#pragma once

#include "lda/receive/message.h"
#include "lda/sieve/sieve.h"
#include "report/dsn.h"
#include "report/mdn.h"

/* The numbers are part of the names of the records of 0.2, so a new kind goes last. */
enum action_kind {
    ACTION_STORE,
    ACTION_FORWARD, /* through the MTA */
    ACTION_RESEND,  /* the same for a group, which takes the request for an MDN out */
    ACTION_RELAY,   /* by SMTP to another mail host */
    ACTION_POST,    /* to newsgroups */
    ACTION_PIPE,    /* to a program */
};

struct action {
    enum action_kind kind;
    struct message *message;   /* the one that was received, unless a script has changed it */
    const char *place;         /* the folder's directory, the relay's host, a pipe's name, or "" */
    const char *sender;        /* of what goes through the MTA */
    struct strings recipients; /* of what is sent on; or the newsgroups */
    struct strings flags;      /* IMAP flags of the stored copy */
    const struct folder *folder;   /* of the stored copy, or of a pipe's fallback */
    const struct sieve_call *call; /* of a pipe */
    bool is_repeated;              /* it goes whether or not another copy went there */
};

struct plan {
    struct action *items;
    size_t count;
    const struct action *fallback; /* the copy to store if a program does not take the message */
    bool is_held_back;             /* the site's first scripts stop what the entry sends on */
    bool is_moderated;             /* it goes to the moderators, and to nobody else */
    bool is_dropped;               /* it is refused, but the MTA must not tell the return path */
    const struct outcome *untold;  /* then what the first sender is to be told, or NULL */
    bool has_sent_on;              /* the message is one that this entry has sent on already */
    struct pairs plain_addresses;  /* for those of the forwards that have a detail */
    const char *silence;           /* why the message gets neither MDN nor reply here, or NULL */
    const char *mdn_refusal;       /* NULL if an MDN is due */
    enum disposition disposition;  /* what the MDN says */
    struct strings redirects;      /* those of the scripts that lead to somebody else */
    struct sieve_result script;    /* what the scripts asked for; without any, to keep */
    struct sieve_result site;      /* the part of that which the site's scripts asked for */
    const struct outcome *refusal; /* how the delivery ends once the actions are done, or NULL */
    const char *script_error;      /* or NULL */
    const char *own_script_error;  /* the same, of the scripts that are not the site's */
};
