#include "lda/maildir/maildir.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lda/maildir/dbox.h"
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

/* The names that the file of maildir_store() has, or is about to have. */
static volatile struct {
    int directory;
    const char *name;
} unfinished_in_tmp, unfinished_in_new;

/* That has been told of it, or NULL. */
static const struct maildir_witness *volatile told;

static bool ensure_directory(const struct tree *parent, const char *name, struct outcome *why)
{
    struct tree child;
    bool ok = tree_enter(&child, parent, name, TREE_CREATE, why);

    tree_close(&child);
    return ok;
}

/* cur/ comes last, so a folder that has it is complete. */
static bool make_folder(const struct tree *top, const char *directory, bool is_marked,
                        struct outcome *why)
{
    struct tree folder;

    if (!tree_enter(&folder, top, directory, TREE_CREATE, why))
        return false;

    bool ok = !is_marked || tree_touch(&folder, "maildirfolder", why);
    ok = ok && ensure_directory(&folder, "tmp", why) && ensure_directory(&folder, "new", why) &&
         ensure_directory(&folder, "cur", why);
    tree_close(&folder);
    return ok;
}

static bool has_part(const struct tree *top, const char *directory, const char *part)
{
    struct outcome ignored;
    struct stat status;

    if (directory[0] != '\0')
        part = arena_format(top->arena, "%s/%s", directory, part);
    return tree_examine(top, part, &status, &ignored) && S_ISDIR(status.st_mode);
}

static bool is_complete(const struct tree *top, const char *directory)
{
    if (directory[0] == '\0')
        return tree_has(top, "cur");
    return tree_has(top, arena_format(top->arena, "%s/cur", directory));
}

/* Leaves the tree closed if there is no mailbox yet. */
static bool look_at_mailbox(struct tree *top, const struct mailbox *mailbox, bool *has_inbox,
                            struct outcome *why)
{
    if (!mailbox_open(top, mailbox, TREE_EXISTING, why) && why->error != ENOENT)
        return false;
    *has_inbox = is_complete(top, mailbox->inbox);
    return dbox_check_absent(mailbox->arena, mailbox->path, *has_inbox, why);
}

/* A delivery to the inbox opens its tmp/ and new/ anyway, and so mends them or fails. */
static bool open_mailbox(struct tree *top, const struct mailbox *mailbox, bool is_for_inbox,
                         struct outcome *why)
{
    bool has_inbox;

    if (!look_at_mailbox(top, mailbox, &has_inbox, why))
        return false;
    if (top->fd < 0 && !mailbox_open(top, mailbox, TREE_CREATE, why))
        return false;
    if (mailbox->is_public || (has_inbox && is_for_inbox))
        return true;
    if (has_inbox && has_part(top, mailbox->inbox, "tmp") && has_part(top, mailbox->inbox, "new"))
        return true;
    return make_folder(top, mailbox->inbox, false, why);
}

bool maildir_open(struct maildir *maildir, const struct folder *folder, struct outcome *why)
{
    const struct mailbox *mailbox = folder->mailbox;
    const char *directory = folder->directory;
    bool is_inbox = strcmp(directory, mailbox->inbox) == 0;
    bool is_marked = mailbox->naming.layout == LAYOUT_MAILDIR_PLUS_PLUS;

    *maildir = (struct maildir){TREE_CLOSED, TREE_CLOSED, TREE_CLOSED, TREE_CLOSED};
    if (!open_mailbox(&maildir->top, mailbox, is_inbox, why))
        return false;

    bool is_ready = is_inbox || is_complete(&maildir->top, directory);
    if (!is_ready && !make_folder(&maildir->top, directory, is_marked, why))
        return false;
    if (!tree_enter(&maildir->folder, &maildir->top, directory, TREE_CREATE, why))
        return false;
    if (directory[0] != '\0' && !tree_adopt_group(&maildir->folder, why))
        return false;
    return tree_enter(&maildir->tmp, &maildir->folder, "tmp", TREE_CREATE, why) &&
           tree_enter(&maildir->fresh, &maildir->folder, "new", TREE_CREATE, why);
}

void maildir_close(struct maildir *maildir)
{
    tree_close(&maildir->fresh);
    tree_close(&maildir->tmp);
    tree_close(&maildir->folder);
    tree_close(&maildir->top);
}

bool maildir_check(const struct folder *folder, bool *is_new, struct outcome *why)
{
    struct arena *arena = folder->mailbox->arena;
    const char *path = folder_path(folder);
    bool has_inbox = false;
    struct tree top;
    bool ok = look_at_mailbox(&top, folder->mailbox, &has_inbox, why);

    *is_new = folder->mailbox->is_public ? top.fd < 0 : !has_inbox;
    tree_close(&top);
    return ok && tree_check_writable(arena, arena_format(arena, "%s/tmp", path), why) &&
           tree_check_writable(arena, arena_format(arena, "%s/new", path), why);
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
    if (!is_unsupported(errno))
        return false;
    if (linkat(tmp, from, fresh, to, 0) == 0) {
        unlinkat(tmp, from, 0);
        return true;
    }
    if (!is_unsupported(errno))
        return false;
    if (faccessat(fresh, to, F_OK, AT_SYMLINK_NOFOLLOW) == 0)
        errno = EEXIST;
    if (errno != ENOENT)
        return false;
    return renameat(tmp, from, fresh, to) == 0;
}

static bool publish(const struct maildir *maildir, const struct draft *draft, const char *flags,
                    struct stored *stored, struct outcome *why)
{
    stored->size = draft->size;
    stored->size_with_crlf = draft->size + draft->bare_lfs;
    stored->name =
        arena_format(maildir->top.arena, "%s,S=%" PRIu64 ",W=%" PRIu64 "%s%s", draft->name,
                     stored->size, stored->size_with_crlf, flags[0] != '\0' ? ":2," : "", flags);
    told = maildir->witness;
    if (maildir->witness != NULL)
        maildir->witness->claim(maildir->witness->context, draft->name);
    unfinished_in_new.directory = maildir->fresh.fd;
    unfinished_in_new.name = stored->name;
    if (move_to_new(maildir, draft->name, stored->name))
        return file_sync(maildir->fresh.fd, maildir->fresh.path, why);
    if (errno == EEXIST)
        unfinished_in_new.name = NULL;
    return FAIL_ERRNO(why, "cannot move the message to %s", maildir->fresh.path);
}

static const char *path_of_descriptor(const struct maildir *maildir, int fd)
{
    return arena_format(maildir->top.arena, "/proc/self/fd/%d", fd);
}

/* It fails across file systems, at the limit of links, and if the source has been deleted. */
static bool link_draft(const struct maildir *maildir, struct draft *draft)
{
    const struct link_source *source = maildir->link_source;

    if (source == NULL || source->fd < 0)
        return false;
    if (linkat(AT_FDCWD, path_of_descriptor(maildir, source->fd), maildir->tmp.fd, draft->name,
               AT_SYMLINK_FOLLOW) != 0)
        return false;
    draft->size = source->size;
    draft->bare_lfs = source->bare_lfs;
    return true;
}

/* Its bytes are on the disk, but not every file system syncs its count of links with a folder. */
static bool sync_link(const struct maildir *maildir, struct draft *draft, struct outcome *why)
{
    draft->fd = open(path_of_descriptor(maildir, maildir->link_source->fd), O_RDONLY | O_CLOEXEC);
    if (draft->fd < 0)
        return FAIL_ERRNO(why, "cannot open %s", draft->path);
    return file_sync(draft->fd, draft->path, why);
}

static bool fill_draft(const struct maildir *maildir, struct draft *draft, struct bytes trace,
                       struct message *message, struct outcome *why)
{
    struct link_source *source = maildir->link_source;

    if (!write_draft(draft, trace, why) || !message_copy(message, 0, write_draft, draft, why) ||
        !file_sync(draft->fd, draft->path, why))
        return false;
    if (source == NULL)
        return file_close(&draft->fd, draft->path, why);

    int kept = open(path_of_descriptor(maildir, draft->fd), O_PATH | O_CLOEXEC);
    if (!file_close(&draft->fd, draft->path, why)) {
        file_drop(&kept);
        return false;
    }
    file_drop(&source->fd);
    *source = (struct link_source){kept, draft->size, draft->bare_lfs};
    return true;
}

bool maildir_store(const struct maildir *maildir, struct bytes trace, struct message *message,
                   const char *flags, struct stored *stored, struct outcome *why)
{
    struct draft draft = {.name = tmp_unique_name(maildir->top.arena), .fd = -1};

    draft.path = tree_path(&maildir->tmp, draft.name);
    tmp_sweep(&maildir->tmp);

    bool is_link = link_draft(maildir, &draft);
    if (!is_link &&
        !tree_open_file(&maildir->tmp, draft.name, O_WRONLY | O_CREAT | O_EXCL, &draft.fd, why))
        return false;
    unfinished_in_tmp.directory = maildir->tmp.fd;
    unfinished_in_tmp.name = draft.name;

    bool ok;
    if (is_link)
        ok = sync_link(maildir, &draft, why);
    else
        ok = fill_draft(maildir, &draft, trace, message, why);
    ok = ok && publish(maildir, &draft, flags, stored, why);
    file_drop(&draft.fd);
    if (!ok)
        maildir_abandon();
    unfinished_in_new.name = NULL;
    unfinished_in_tmp.name = NULL;
    told = NULL;
    return ok;
}

/* A witness takes a file that has left tmp/ for stored. That stays true if a reader has taken it.
 */
static bool take_back_from_witness(void)
{
    int tmp = unfinished_in_tmp.directory;

    if (unfinished_in_new.name != NULL)
        renameat(unfinished_in_new.directory, unfinished_in_new.name, tmp, unfinished_in_tmp.name);
    return faccessat(tmp, unfinished_in_tmp.name, F_OK, 0) == 0 && told->release(told->context);
}

/* The MTA will try again. If a reader has taken the message from new/ already, that may make two.
 */
void maildir_abandon(void)
{
    if (unfinished_in_tmp.name != NULL && told != NULL && !take_back_from_witness())
        return;
    if (unfinished_in_tmp.name != NULL)
        unlinkat(unfinished_in_tmp.directory, unfinished_in_tmp.name, 0);
    if (unfinished_in_new.name != NULL)
        unlinkat(unfinished_in_new.directory, unfinished_in_new.name, 0);
}

struct unflagging {
    const char *name; /* as it was stored */
    char letter;
};

/* A reader keeps a file's name up to the flags. */
static bool clear_flag(void *context, const struct tree *tree, const char *name,
                       struct outcome *why)
{
    const struct unflagging *job = context;
    size_t length = strcspn(job->name, ":");

    if (strncmp(name, job->name, length) != 0 || strncmp(name + length, ":2,", 3) != 0)
        return true;

    const char *flag = strchr(name + length + 3, job->letter);
    if (flag == NULL)
        return true;

    const char *bare = arena_format(tree->arena, "%.*s%s", (int)(flag - name), name, flag + 1);
    return renameat(tree->fd, name, tree->fd, bare) == 0 ||
           FAIL_ERRNO(why, "cannot rename %s", tree_path(tree, name));
}

bool maildir_unflag(const struct folder *folder, const char *name, char letter, struct outcome *why)
{
    struct tree top, fresh = TREE_CLOSED, seen = TREE_CLOSED;
    struct unflagging job = {name, letter};
    struct arena *arena = folder->mailbox->arena;
    bool ok = mailbox_open(&top, folder->mailbox, TREE_EXISTING, why) &&
              tree_enter(&fresh, &top, arena_format(arena, "%s/new", folder->directory),
                         TREE_EXISTING, why);

    if (ok && tree_has(&fresh, name))
        ok = clear_flag(&job, &fresh, name, why);
    else if (ok)
        ok = tree_enter(&seen, &top, arena_format(arena, "%s/cur", folder->directory),
                        TREE_EXISTING, why) &&
             tree_visit(&seen, clear_flag, &job, why);
    tree_close(&seen);
    tree_close(&fresh);
    tree_close(&top);
    return ok;
}
