#include "lda/maildir/maildir.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lda/maildir/tmp.h"
#include "lda/system/file.h"

/* A file in tmp/ while it is being written. */
struct draft {
    const char *name;
    const char *path;
    int fd;
    uint64_t size;
    uint64_t bare_lfs;
    char last;
};

/* The file that maildir_store() is writing. */
static volatile int unfinished_directory;
static const char *volatile unfinished_name;

static bool ensure_directory(const struct tree *parent, const char *name, struct outcome *why)
{
    struct tree child;
    bool ok = tree_enter(&child, parent, name, TREE_CREATE, why);

    tree_close(&child);
    return ok;
}

static bool mark_as_folder(const struct tree *folder, struct outcome *why)
{
    int fd;

    if (!tree_open_file(folder, "maildirfolder", O_WRONLY | O_CREAT | O_EXCL, &fd, why))
        return why->error == EEXIST;
    return file_close(&fd, tree_path(folder, "maildirfolder"), why);
}

static bool enter_subfolder(struct maildir *maildir, const char *directory, struct outcome *why)
{
    const struct tree *inbox = &maildir->mailbox;

    maildir->is_new = faccessat(inbox->fd, directory, F_OK, 0) != 0;
    return ensure_directory(inbox, "tmp", why) && ensure_directory(inbox, "new", why) &&
           ensure_directory(inbox, "cur", why) &&
           tree_enter(&maildir->subfolder, inbox, directory, TREE_CREATE, why) &&
           mark_as_folder(&maildir->subfolder, why);
}

const struct tree *maildir_folder(const struct maildir *maildir)
{
    return maildir->subfolder.fd >= 0 ? &maildir->subfolder : &maildir->mailbox;
}

bool maildir_open(struct maildir *maildir, struct arena *arena, const char *path,
                  const char *directory, struct outcome *why)
{
    *maildir = (struct maildir){TREE_CLOSED, TREE_CLOSED, TREE_CLOSED, TREE_CLOSED};
    if (!tree_open(&maildir->mailbox, arena, path, TREE_CREATE, why) ||
        (directory[0] != '\0' && !enter_subfolder(maildir, directory, why)))
        return false;

    const struct tree *folder = maildir_folder(maildir);
    return (faccessat(folder->fd, "cur", F_OK, 0) == 0 || ensure_directory(folder, "cur", why)) &&
           tree_enter(&maildir->tmp, folder, "tmp", TREE_CREATE, why) &&
           tree_enter(&maildir->fresh, folder, "new", TREE_CREATE, why);
}

void maildir_close(struct maildir *maildir)
{
    tree_close(&maildir->fresh);
    tree_close(&maildir->tmp);
    tree_close(&maildir->subfolder);
    tree_close(&maildir->mailbox);
}

static bool write_draft(void *context, struct bytes piece, struct outcome *why)
{
    struct draft *draft = context;
    const char *end = piece.data + piece.length;

    for (const char *at = piece.data; (at = memchr(at, '\n', (size_t)(end - at))) != NULL; at++)
        draft->bare_lfs += (at > piece.data ? at[-1] : draft->last) != '\r';
    if (piece.length > 0)
        draft->last = end[-1];
    draft->size += piece.length;
    return file_write(draft->fd, piece, draft->path, why);
}

static bool is_unsupported(int error)
{
    return error == EINVAL || error == ENOSYS || error == EPERM || error == EOPNOTSUPP ||
           error == EXDEV;
}

/* Never replaces a file. Some file systems refuse RENAME_NOREPLACE, some hard links, some both. */
static bool move_to_new(const struct maildir *maildir, const char *from, const char *to)
{
    int tmp = maildir->tmp.fd, fresh = maildir->fresh.fd;

    if (renameat2(tmp, from, fresh, to, RENAME_NOREPLACE) == 0)
        return true;
    if (is_unsupported(errno) && linkat(tmp, from, fresh, to, 0) == 0) {
        unlinkat(tmp, from, 0);
        return true;
    }
    if (!is_unsupported(errno))
        return false;
    errno = EEXIST;
    return faccessat(fresh, to, F_OK, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT &&
           renameat(tmp, from, fresh, to) == 0;
}

static bool publish(const struct maildir *maildir, const struct draft *draft, const char *flags,
                    struct stored *stored, struct outcome *why)
{
    stored->size = draft->size;
    stored->name = arena_format(maildir->mailbox.arena, "%s,S=%" PRIu64 ",W=%" PRIu64 "%s%s",
                                draft->name, draft->size, draft->size + draft->bare_lfs,
                                flags[0] != '\0' ? ":2," : "", flags);
    if (!move_to_new(maildir, draft->name, stored->name))
        return FAIL_ERRNO(why, "cannot move the message to %s", maildir->fresh.path);
    if (file_sync(maildir->fresh.fd, maildir->fresh.path, why))
        return true;
    /* The MTA will try again. If a reader has taken the message already, that makes two. */
    unlinkat(maildir->fresh.fd, stored->name, 0);
    return false;
}

bool maildir_store(const struct maildir *maildir, struct bytes trace, struct message *message,
                   const char *flags, struct stored *stored, struct outcome *why)
{
    struct draft draft = {.name = tmp_unique_name(maildir->mailbox.arena)};

    draft.path = tree_path(&maildir->tmp, draft.name);
    tmp_sweep(&maildir->tmp);
    if (!tree_open_file(&maildir->tmp, draft.name, O_WRONLY | O_CREAT | O_EXCL, &draft.fd, why))
        return false;
    unfinished_directory = maildir->tmp.fd;
    unfinished_name = draft.name;

    bool ok = write_draft(&draft, trace, why) &&
              message_copy(message, 0, write_draft, &draft, why) &&
              file_sync(draft.fd, draft.path, why) && file_close(&draft.fd, draft.path, why) &&
              publish(maildir, &draft, flags, stored, why);
    file_drop(&draft.fd);
    if (!ok)
        maildir_abandon();
    unfinished_name = NULL;
    return ok;
}

void maildir_abandon(void)
{
    if (unfinished_name != NULL)
        unlinkat(unfinished_directory, unfinished_name, 0);
}

bool maildir_clear_flag(const struct maildir *maildir, const char *name, char letter,
                        struct outcome *why)
{
    const char *flag = strrchr(name, letter);
    const char *bare =
        arena_format(maildir->mailbox.arena, "%.*s%s", (int)(flag - name), name, flag + 1);

    return renameat(maildir->fresh.fd, name, maildir->fresh.fd, bare) == 0 ||
           FAIL_ERRNO(why, "cannot rename %s", tree_path(&maildir->fresh, name));
}
