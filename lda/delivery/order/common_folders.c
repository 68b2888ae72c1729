#include "lda/delivery/order/common_folders.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "lda/delivery/recipient_mailbox.h"

/* Where all may write, the sticky bit keeps each from moving what is another's. */
static struct sharing sharing_below(const struct stat *above)
{
    mode_t mode = above->st_mode & (S_IRWXG | S_IRWXO | S_ISGID | S_ISVTX);

    if (mode & S_IWOTH)
        return (struct sharing){mode | S_ISVTX, ANY_GROUP};
    return (struct sharing){mode, above->st_gid};
}

static bool is_open_to_several(const struct stat *directory)
{
    bool is_one_accounts = geteuid() != 0 && directory->st_uid == geteuid();

    return (directory->st_mode & (S_IWGRP | S_IWOTH)) && !is_one_accounts;
}

static void make_common(struct arena *arena, const char *path)
{
    const char *existing = path;
    struct tree above, made;
    struct outcome why;
    struct stat status;

    while (!tree_open(&above, arena, existing, TREE_EXISTING, &why)) {
        if (why.error != ENOENT || strlen(existing) <= 1)
            return;
        existing = dirname(arena_string(arena, existing));
    }
    if (fstat(above.fd, &status) == 0 && is_open_to_several(&status) &&
        bytes_have_prefix(bytes_of(path), existing)) {
        above.sharing = sharing_below(&status);
        tree_enter(&made, &above, path + strlen(existing), TREE_CREATE, &why);
        tree_close(&made);
    }
    tree_close(&above);
}

static void make_above(const struct delivery *delivery, const char *pattern, const char *path)
{
    const char *own = recipient_own_directory(delivery, pattern, path);

    make_common(delivery->arena, dirname(arena_string(delivery->arena, own)));
}

void common_folders_make(const struct delivery *delivery)
{
    const struct config *config = delivery->config;
    const struct recipient *recipient = &delivery->recipient;
    bool has_one_account = config->mailbox.user != NULL || delivery->is_resident;
    bool delivers = delivery->message != NULL && !delivery->is_dry_run;
    const struct mailbox *mailbox;
    struct outcome ignored;

    if (has_one_account || !delivers)
        return;
    if (recipient->mailbox == NULL || recipient_mailbox_is_barred(recipient))
        return;
    if (access(recipient->mailbox, F_OK) != 0)
        make_above(delivery, config->mailbox.path, recipient->mailbox);
    if (config->mailbox.control != NULL && recipient_mailbox(delivery, &mailbox, &ignored))
        make_above(delivery, config->mailbox.control, mailbox->control);
}
