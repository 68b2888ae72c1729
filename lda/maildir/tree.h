/*
 * Directories and small files under a directory that its owner controls. The top is reached as
 * system/path.h says. Below it, no symbolic link is followed and no FIFO is waited for.
 */
#pragma once

#include <sys/stat.h>

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct tree {
    struct arena *arena;
    const char *path; /* for messages */
    int fd;           /* -1 when closed */
};

#define TREE_CLOSED ((struct tree){.fd = -1})

/* With TREE_CREATE, missing directories are made with mode 0700, and synced into their parent. */
enum tree_mode { TREE_EXISTING, TREE_CREATE };

/* After a failure the tree is closed. */
bool tree_open(struct tree *tree, struct arena *arena, const char *path, enum tree_mode mode,
               struct outcome *why);
bool tree_enter(struct tree *tree, const struct tree *parent, const char *name, enum tree_mode mode,
                struct outcome *why);
void tree_close(struct tree *tree);

/* Whether the directory could be written to, or else be created. It changes nothing. */
bool tree_check_writable(struct arena *arena, const char *path, struct outcome *why);

const char *tree_path(const struct tree *tree, const char *name);

typedef bool tree_visitor(void *context, const struct tree *tree, const char *name,
                          struct outcome *why);

/* Visits each name in the directory but "." and "..". */
bool tree_visit(const struct tree *tree, tree_visitor *visit, void *context, struct outcome *why);

/* All of *status is zero if there is no such name. */
bool tree_examine(const struct tree *tree, const char *name, struct stat *status,
                  struct outcome *why);

/* Opens a regular file. */
bool tree_open_file(const struct tree *tree, const char *name, int flags, int *fd,
                    struct outcome *why);

/* A file that is absent is empty. "status" may be NULL. */
bool tree_read_file(const struct tree *tree, const char *name, size_t limit, struct text *content,
                    struct stat *status, struct outcome *why);
