/*
 * Keeps a recipient's things out of a directory that another user made before they could. A
 * stranger is anybody but root, the delivering account and the recipient's own user. What a
 * stranger owns is refused with a 4.3.5, unless it lies where only an administrator could have
 * put it.
 */
#pragma once

#include "lda/maildir/tree.h"

#define NO_UID ((uid_t)(-1))

struct owners {
    uid_t uid;               /* the entry's uidNumber, or NO_UID */
    const char *login;       /* stands for the user where there is no uidNumber; may be NULL */
    const char *directory;   /* the start of the path that is this recipient's alone */
    bool has_common_folders; /* above that, a folder may belong to the first user who needed it */
};

/*
 * tree_open() and tree_adopt_group() for a directory of the recipient's. An absent one that would
 * be made in a stranger's is refused too. Without owners, the directory may be anybody's.
 */
bool owners_open(struct tree *tree, struct arena *arena, const char *path,
                 const struct owners *owners, enum tree_mode mode, struct outcome *why);

/* Examines every name on the way. "opened" is what the path gave when it was opened, or NULL. */
bool owners_check(struct arena *arena, const char *path, const struct stat *opened,
                  const struct owners *owners, struct outcome *why);

/* Whether the owner is root, the delivering account or the user's uid. It looks nothing up. */
bool owners_include(const struct owners *owners, uid_t owner);
