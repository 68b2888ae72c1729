/*
 * Finding an account, and giving up root for it. A failure is a deferral, after which the process
 * may still be root and must not deliver.
 */
#pragma once

#include <sys/types.h>

#include "mime/base/outcome.h"

struct identity {
    uid_t uid;
    gid_t gid;
};

/* Finds an account by name or number, or takes "UID:GID" as it stands. */
bool identity_find(const char *account, struct identity *identity, struct outcome *why);

/* Becomes this user for good, without supplementary groups. Never user or group 0. */
bool identity_become(struct identity identity, struct outcome *why);

/* The same for a while, so that root can see what that user sees. */
bool identity_borrow(struct identity identity, struct outcome *why);
void identity_give_back(void);
