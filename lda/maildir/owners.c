#include "lda/maildir/owners.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/system/identity.h"

/* One name on the way. */
struct step {
    const char *path;
    struct stat named; /* a stranger's link itself, or else what the name leads to */
    struct stat parent;
};

bool owners_include(const struct owners *owners, uid_t owner)
{
    return owner == 0 || owner == owners->uid || owner == geteuid();
}

/* An entry that has no account may be a team's. Its mailbox is then any member's. */
static bool is_stranger(const struct owners *owners, const struct stat *status)
{
    struct identity account;
    struct outcome unknown;

    if (owners_include(owners, status->st_uid))
        return false;
    if (owners->uid != NO_UID)
        return true;
    if (owners->login != NULL && identity_find(owners->login, &account, &unknown))
        return account.uid != status->st_uid;
    if (status->st_mode & S_IWOTH)
        return true;
    return getegid() != status->st_gid && !group_member(status->st_gid);
}

static bool examine(struct arena *arena, const struct owners *owners, struct step *step)
{
    char *place = arena_string(arena, step->path);

    if (lstat(place, &step->named) != 0)
        return false;
    if (S_ISLNK(step->named.st_mode) && !is_stranger(owners, &step->named)) {
        place = realpath(step->path, arena_alloc(arena, PATH_MAX));
        if (place == NULL || stat(place, &step->named) != 0)
            return false;
    }
    return stat(dirname(place), &step->parent) == 0;
}

static bool is_acceptable(const struct owners *owners, const struct step *step)
{
    size_t length = strlen(step->path), own_length = strlen(owners->directory);
    mode_t mode = step->named.st_mode;
    /* A group that shares a directory shares the scripts in it. */
    bool is_in_open = step->parent.st_mode & (S_ISREG(mode) ? S_IWOTH : S_IWGRP | S_IWOTH);

    if (!is_stranger(owners, &step->named))
        return true;
    if (length < own_length && owners->has_common_folders && S_ISDIR(mode) &&
        (mode & (S_IWGRP | S_IWOTH)))
        return true;
    if (length >= own_length && S_ISDIR(mode) && (mode & S_IWOTH))
        return false;
    /* The directory above is the recipient's too, and is judged next. */
    if (length > own_length && step->parent.st_uid == step->named.st_uid)
        return true;
    return !is_in_open;
}

bool owners_check(struct arena *arena, const char *path, const struct stat *opened,
                  const struct owners *owners, struct outcome *why)
{
    size_t length = strlen(path);

    /* A slash at the end would hide a link from lstat(2). */
    while (length > 1 && path[length - 1] == '/')
        length--;
    path = arena_copy(arena, path, length);
    for (struct step step = {path}; strlen(step.path) > 1;
         step.path = dirname(arena_string(arena, step.path))) {
        if (!examine(arena, owners, &step)) {
            if (errno == ENOENT && opened == NULL)
                continue;
            return FAIL(why, "4.3.0", "cannot examine %s: %s", step.path, strerror(errno));
        }
        /* The name may have been given to something else since. */
        if (opened != NULL && step.path == path && !S_ISLNK(step.named.st_mode))
            step.named = *opened;
        if (!is_acceptable(owners, &step))
            return FAIL_SETTING(
                why, "%s belongs to user %u, not to the recipient or the account that delivers",
                step.path, step.named.st_uid);
    }
    return true;
}

/* The whole way was examined before the directory was made, so a plain one costs little now. */
static bool check_opened(const struct tree *tree, const struct stat *status,
                         const struct owners *owners, struct outcome *why)
{
    struct stat own = *status;

    if (strcmp(tree->path, owners->directory) != 0 && stat(owners->directory, &own) != 0)
        own.st_uid = NO_UID;
    if (own.st_uid == status->st_uid && owners_include(owners, status->st_uid))
        return true;
    return owners_check(tree->arena, tree->path, status, owners, why);
}

bool owners_open(struct tree *tree, struct arena *arena, const char *path,
                 const struct owners *owners, enum tree_mode mode, struct outcome *why)
{
    struct stat status;

    if (!tree_open(tree, arena, path, TREE_EXISTING, why)) {
        if (why->error != ENOENT)
            return false;
        if (owners != NULL && !owners_check(arena, path, NULL, owners, why))
            return false;
        if (mode != TREE_CREATE || !tree_open(tree, arena, path, mode, why))
            return false;
    }

    bool ok = fstat(tree->fd, &status) == 0 || FAIL_ERRNO(why, "cannot examine %s", path);
    if (!ok || (owners != NULL && !check_opened(tree, &status, owners, why))) {
        tree_close(tree);
        return false;
    }
    tree->sharing = sharing_of(&status);
    return true;
}
