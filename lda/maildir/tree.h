/*
 * Directories and small files under a directory that its owner controls. The top is reached as
 * system/path.h says. Below it, no symbolic link is followed and no FIFO is waited for.
 * Every failure is a deferral, with the errno of the call that failed.
 */
#pragma once

#include <sys/stat.h>

#include "lda/maildir/sharing.h"
#include "mime/base/text.h"

struct tree {
    struct arena *arena;
    const char *path;       /* for messages */
    int fd;                 /* -1 when closed */
    bool is_borrowed;       /* another tree will close the descriptor */
    struct sharing sharing; /* of what is created here and below */
};

#define TREE_CLOSED ((struct tree){.fd = -1})

/* With TREE_CREATE, missing directories are made, and synced into their parent. */
enum tree_mode { TREE_EXISTING, TREE_CREATE };

/* What this creates is private. After a failure the tree is closed. */
bool tree_open(struct tree *tree, struct arena *arena, const char *path, enum tree_mode mode,
               struct outcome *why);

/* "path" may have several components. With none, the tree borrows its parent's descriptor. */
bool tree_enter(struct tree *tree, const struct tree *parent, const char *path, enum tree_mode mode,
                struct outcome *why);
void tree_close(struct tree *tree);

/* Whether entering failed because nothing is there, or a file, or a link. */
bool tree_was_no_directory(const struct outcome *why);

/* If the directory's group may write to it, shares with that group what is created from now on. */
bool tree_adopt_group(struct tree *tree, struct outcome *why);

/* Whether the directory could be written to, or else be created. It changes nothing. */
bool tree_check_writable(struct arena *arena, const char *path, struct outcome *why);

const char *tree_path(const struct tree *tree, const char *name);

typedef bool tree_visitor(void *context, const struct tree *tree, const char *name,
                          struct outcome *why);

/* Visits each name in the directory but "." and "..". */
bool tree_visit(const struct tree *tree, tree_visitor *visit, void *context, struct outcome *why);

/* Whether the name is known to be there. A closed tree has nothing. */
bool tree_has(const struct tree *tree, const char *name);

/* All of *status is zero if there is no such name. */
bool tree_examine(const struct tree *tree, const char *name, struct stat *status,
                  struct outcome *why);

/* Opens a regular file. One that O_EXCL creates is shared as the tree says. */
bool tree_open_file(const struct tree *tree, const char *name, int flags, int *fd,
                    struct outcome *why);

/* Creates an empty file, unless the name is there already. */
bool tree_touch(const struct tree *tree, const char *name, struct outcome *why);

/* A file that is absent is empty. "status" may be NULL. */
bool tree_read_file(const struct tree *tree, const char *name, size_t limit, struct text *content,
                    struct stat *status, struct outcome *why);
