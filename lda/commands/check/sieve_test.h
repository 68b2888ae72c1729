/*
 * Asks Dovecot's sieve-test what a user's scripts would do with a message. The kernel keeps it from
 * writing any file, and it finds none of the scripts' programs. A script's error is a verdict; it
 * fails if there is none.
 */
#pragma once

#include "lda/commands/import/doveadm.h"

/* What one program would do with one message. */
struct verdict {
    struct pairs actions; /* such as "store in Lists", each with its flags or "" */
    struct pairs rules;   /* each command that ran, and its "SCRIPT:LINE" */
    const char *error;    /* of a script, or NULL */
};

struct sieve_test {
    const struct doveadm *doveadm;
    const char *user;
    struct strings scripts;         /* in their order */
    const char *sender, *recipient; /* it cannot be given the null sender */
    const char *kept_in;            /* the folder of a "keep" */
    int message;                    /* a file */
};

/* "folder" may be NULL. A folder gets one copy, with the flags that were named last. */
void verdict_add(struct verdict *verdict, struct arena *arena, const char *action,
                 const char *folder, struct strings flags);

/* Copies for folders that a delivery could not use go to the inbox. */
bool sieve_test_ask(const struct sieve_test *test, struct arena *arena, struct verdict *theirs,
                    struct outcome *why);
