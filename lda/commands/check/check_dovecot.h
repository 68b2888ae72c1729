/*
 * Compares Doorstep with the site's running Dovecot: the rules for all users, and then each user.
 * Every difference is a fault. It changes nothing.
 */
#pragma once

#include "lda/commands/check/findings.h"
#include "lda/commands/import/user_view.h"
#include "lda/delivery/delivery.h"

/* "file" is Dovecot's configuration, or NULL for its usual one. */
void check_dovecot(struct check *check, const char *file);

/* Its two halves. The delivery has found the recipient by the name that Dovecot knows. */
void compare_rules(struct check *check, const struct import *import);
void compare_user(struct check *check, const struct import *import, struct delivery *delivery,
                  const char *name, const struct user_view *theirs);

/* For --replay, after compare_user(). What cannot be replayed is a warning. */
void replay_user(struct check *check, const struct doveadm *doveadm, struct delivery *delivery,
                 const char *name, const struct user_view *theirs);

/* Either may be NULL. Links are followed. */
bool is_same_path(struct arena *arena, const char *a, const char *b);
