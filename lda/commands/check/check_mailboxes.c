#include "lda/commands/check/check_mailboxes.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "lda/delivery/plan/folder_choice.h"
#include "lda/delivery/recipient_mailbox.h"
#include "lda/maildir/dbox.h"
#include "lda/maildir/mutf7.h"
#include "mime/base/utf8.h"

struct survey {
    struct check *check;
    struct arena *arena;
    const char *dn;
    const struct mailbox *mailbox;
    const char *cur; /* the inbox's, within the mailbox */
    struct stat top;

    /* The first name of each kind at the top of the mailbox, or NULL. */
    const char *other_layout;
    const char *stranger; /* a file that no Maildir has */
    bool has_other_encoding;
};

static bool holds(const struct survey *survey, const char *path, const char *name)
{
    return access(arena_format(survey->arena, "%s/%s", path, name), F_OK) == 0;
}

static bool is_maildir(const struct survey *survey, const char *path)
{
    return holds(survey, path, "cur") && holds(survey, path, "new");
}

/* For a command that the administrator will paste: users choose the names of folders. */
static const char *shell_word(struct arena *arena, const char *word)
{
    struct text quoted = text_new(arena);

    text_add_char(&quoted, '\'');
    for (; *word != '\0'; word++) {
        if (*word == '\'')
            text_add(&quoted, "'\\'");
        text_add_char(&quoted, *word);
    }
    text_add_char(&quoted, '\'');
    return quoted.data;
}

/* A user can put links in their mailbox, so root must not be the one to follow them. */
static const char *as_owner(const struct survey *survey, const char *command)
{
    enum { NOBODY = 65534 };
    struct stat owner = survey->top;

    /* In a mailbox of root's that a group shares, the group's rights are enough. */
    if (owner.st_uid == 0 && (owner.st_mode & (S_IWGRP | S_IWOTH)))
        owner.st_uid = NOBODY;
    if (owner.st_uid == 0 || getuid() != 0)
        return command;
    return arena_format(survey->arena, "setpriv --reuid=%u --regid=%u --clear-groups %s",
                        owner.st_uid, owner.st_gid, command);
}

/* Where the right folder exists too, only the messages move. */
static const char *how_to_move(const struct survey *survey, const char *path, const char *right)
{
    struct arena *arena = survey->arena;
    const char *target = arena_format(arena, "%s/%s", survey->mailbox->path, right);
    const char *command = "mv -T";

    if (holds(survey, target, "new"))
        command =
            "sh -c 'cd / && find \"$0/new\" \"$0/cur\" -type f -exec mv -nt \"$1/new\" {} + && "
            "rmdir \"$0/new\" \"$0/cur\" && rm -r \"$0\"'";
    return as_owner(survey, arena_format(arena, "%s %s %s", command, shell_word(arena, path),
                                         shell_word(arena, target)));
}

/* The name of a folder that was escaped before it was encoded, as 0.3 did. Else NULL. */
static const char *name_if_escaped_first(const struct survey *survey, const char *directory)
{
    struct arena *arena = survey->arena;
    struct naming naming = survey->mailbox->naming;

    if (naming.encoding != FOLDERS_IN_MUTF7 || naming_is_folder(arena, &naming, directory))
        return NULL;

    const char *decoded = mutf7_decode(arena, directory);
    naming.encoding = FOLDERS_IN_UTF8;
    if (strcmp(mutf7_encode(arena, decoded), directory) != 0 ||
        !naming_is_folder(arena, &naming, decoded))
        return NULL;
    return naming_name(arena, &naming, decoded);
}

/* Dovecot opens neither those, nor folders below an inbox that is not spelled in capitals. */
static void check_spelling(const struct survey *survey, const struct tree *tree,
                           const char *directory, const char *name)
{
    const char *meant = name_if_escaped_first(survey, directory), *right;
    struct outcome ignored;

    if (!naming_directory(survey->arena, &survey->mailbox->naming, meant != NULL ? meant : name,
                          &right, &ignored))
        return;
    if (strcmp(right, directory) == 0 || (meant == NULL && !equal_nocase(right, directory)))
        return;
    check_fault(survey->check, "folder",
                arena_format(survey->arena, "move it, and subscribe to it again: %s",
                             how_to_move(survey, tree->path, right)),
                "%s: Dovecot lists %s and cannot open it: that has to be %s", survey->dn,
                tree->path, right);
}

static bool has_other_encoding(const struct survey *survey, const char *directory)
{
    const char *decoded = mutf7_decode(survey->arena, directory);

    if (survey->mailbox->naming.encoding == FOLDERS_IN_MUTF7)
        return !is_ascii(bytes_of(directory));
    if (is_ascii(bytes_of(decoded)) || !is_ascii(bytes_of(directory)))
        return false;
    return strcmp(mutf7_encode(survey->arena, decoded), directory) == 0;
}

static bool check_folder(void *context, const struct tree *tree, const char *directory,
                         struct outcome *why)
{
    struct survey *survey = context;
    const char *name = naming_name(survey->arena, &survey->mailbox->naming, directory);
    bool is_inbox = strcmp(directory, survey->mailbox->inbox) == 0;

    (void)why;
    if (directory[0] == '\0' || is_inbox || !tree_has(tree, "cur"))
        return true;
    check_spelling(survey, tree, directory, name);
    if (folder_public_space(survey->check->config, name) != NULL)
        check_fault(survey->check, "folder", "move its mail to the public folder, and remove it",
                    "%s: the public folder %s hides the private one in %s", survey->dn, name,
                    tree->path);
    if (!survey->has_other_encoding && has_other_encoding(survey, directory)) {
        survey->has_other_encoding = true;
        check_fault(survey->check, "folder", "set folders.encoding as Dovecot has it",
                    "%s: the name of %s is not in the encoding that folders.encoding says",
                    survey->dn, tree->path);
    }
    return true;
}

static bool is_in_other_layout(const struct survey *survey, const struct tree *top,
                               const char *name)
{
    const char *path = tree_path(top, name);

    if (strcmp(name, survey->mailbox->inbox) == 0)
        return false;
    if (survey->mailbox->naming.layout == LAYOUT_FS)
        return name[0] == '.' && holds(survey, path, "maildirfolder");
    return name[0] != '.' && is_maildir(survey, path);
}

/* A home that is also the mailbox has dot files, and Dovecot and Doorstep leave theirs. */
static bool is_stranger(const char *name)
{
    static const char *const familiar[] = {".", "dovecot", "doorstep", "maildir", "subscriptions"};

    EACH_ROW (prefix, familiar)
        if (bytes_have_prefix(bytes_of(name), *prefix))
            return false;
    return strstr(name, "sieve") == NULL && strstr(name, ".svbin") == NULL;
}

static bool note_name(void *context, const struct tree *top, const char *name, struct outcome *why)
{
    struct survey *survey = context;
    struct stat status;

    if (!tree_examine(top, name, &status, why))
        return false;
    if (S_ISDIR(status.st_mode) && survey->other_layout == NULL &&
        is_in_other_layout(survey, top, name))
        survey->other_layout = tree_path(top, name);
    if (S_ISREG(status.st_mode) && survey->stranger == NULL && is_stranger(name))
        survey->stranger = arena_string(survey->arena, name);
    return true;
}

static void check_shape(struct survey *survey, const struct tree *top)
{
    const char *below = tree_path(top, "Maildir");
    bool is_fs = survey->mailbox->naming.layout == LAYOUT_FS;
    bool has_inbox = tree_has(top, survey->cur);
    struct outcome ignored;

    tree_visit(top, note_name, survey, &ignored);
    if (is_maildir(survey, below) && !(is_fs && has_inbox))
        check_fault(survey->check, "mailbox", "add /Maildir to the mailbox's path",
                    "%s: mail would go to %s, but there is a Maildir in %s", survey->dn, top->path,
                    below);
    else if (survey->other_layout != NULL)
        check_fault(survey->check, "mailbox", "set folders.layout as Dovecot has it",
                    "%s: %s is a folder in the layout %s", survey->dn, survey->other_layout,
                    is_fs ? "maildir++" : "fs");
    else if (!has_inbox && survey->stranger != NULL)
        check_fault(survey->check, "mailbox",
                    "correct the mailbox's path, or convert it to Maildir",
                    "%s: %s is not a Maildir: it has the file %s, and no %s", survey->dn, top->path,
                    survey->stranger, survey->cur);
}

static void check_inbox_place(const struct survey *survey, const struct tree *top)
{
    const char *elsewhere = survey->mailbox->naming.layout == LAYOUT_FS ? "INBOX" : ".INBOX";

    if (survey->mailbox->inbox[0] != '\0' || !is_maildir(survey, tree_path(top, elsewhere)))
        return;
    if (holds(survey, top->path, "dovecot-uidlist") || survey->mailbox->control != NULL)
        return;
    check_fault(survey->check, "mailbox",
                arena_format(survey->arena, "set mailbox.inbox = %s", elsewhere),
                "%s: the inbox seems to be %s", survey->dn, tree_path(top, elsewhere));
}

/* The nearest directory that can be examined is the one that keeps this user out. */
static void check_way_in(const struct survey *survey)
{
    const char *path = survey->mailbox->path;
    struct stat status = {0};

    while (stat(path, &status) != 0 && strlen(path) > 1)
        path = dirname(arena_string(survey->arena, path));
    if (path == survey->mailbox->path || survey->check->config->mailbox.user != NULL)
        return;
    if (status.st_uid == 0 || status.st_uid == geteuid() || (status.st_mode & S_IRWXG) != 0)
        return;
    check_fault(survey->check, "mailbox",
                "if several users' mailboxes are in it, give it the owner and the mode of the "
                "directory above it",
                "%s: %s is private to user %u", survey->dn, path, status.st_uid);
}

static void check_owner(const struct survey *survey, const char *path, const struct owners *owners)
{
    struct outcome why;

    if (path == NULL || owners_check(survey->arena, path, NULL, owners, &why))
        return;
    if (why.cause == CAUSE_SETTING)
        check_fault(survey->check, "permissions",
                    "move it aside, or else give it to the recipient or the account that delivers",
                    "%s: %s", survey->dn, why.text);
}

static void check_opened(struct survey *survey, const struct tree *top)
{
    struct arena *arena = survey->arena;
    struct outcome ignored;

    check_shape(survey, top);
    check_inbox_place(survey, top);
    mailbox_walk(survey->mailbox, top, &(struct strings){0}, check_folder, survey, &ignored);
    if (sharing_is_possible(top->sharing))
        return;

    const char *command = arena_format(arena, "env -C %s find . -type d -exec chmod g+s {} +",
                                       shell_word(arena, top->path));
    check_warn(survey->check, "permissions",
               arena_format(arena, "let its directories pass their group on: %s",
                            as_owner(survey, command)),
               "%s: user %u is not in the group of %s, which so cannot read new mail", survey->dn,
               geteuid(), top->path);
}

static void check_content(struct survey *survey)
{
    struct outcome why;
    struct tree top;

    if (!mailbox_open(&top, survey->mailbox, TREE_EXISTING, &why)) {
        if (why.error == EACCES && getuid() == 0)
            check_way_in(survey);
        if (why.error == ENOTDIR)
            check_fault(survey->check, "mailbox",
                        "correct the mailbox's path, or convert it to Maildir",
                        "%s: %s is not a Maildir: a file is in its place", survey->dn, top.path);
        return;
    }
    if (fstat(top.fd, &survey->top) == 0)
        check_opened(survey, &top);
    tree_close(&top);
}

void check_existing_mailbox(struct check *check, const struct delivery *delivery,
                            struct case_twins *twins)
{
    struct survey survey = {check, delivery->arena, delivery->recipient.entry->dn};
    struct outcome why;

    if (recipient_mailbox_is_barred(&delivery->recipient))
        return;
    if (!recipient_mailbox(delivery, &survey.mailbox, &why)) {
        check_fault(check, "value", "give the entry what mailbox.control needs", "%s: %s",
                    survey.dn, why.text);
        return;
    }

    const char *inbox = survey.mailbox->inbox, *path = survey.mailbox->path;
    survey.cur = inbox[0] == '\0' ? "cur" : arena_format(survey.arena, "%s/cur", inbox);
    if (!dbox_check_absent(survey.arena, path, holds(&survey, path, survey.cur), &why)) {
        check_fault(check, "mailbox", "convert it with doveadm sync, or let Dovecot deliver to it",
                    "%s: %s", survey.dn, why.text);
        return;
    }

    check_owner(&survey, path, survey.mailbox->owners);
    check_owner(&survey, survey.mailbox->control, survey.mailbox->control_owners);

    const char *twin = case_twins_find(twins, survey.arena, path, survey.cur);
    const char *above = dirname(arena_string(survey.arena, path));

    if (twin != NULL)
        check_fault(check, "mailbox",
                    "make the path the one that Dovecot reads, and move the other's mail there",
                    "%s: mail would go to %s, but %s differs from it only in letter case",
                    survey.dn, path, twin);
    if (is_maildir(&survey, above))
        check_fault(check, "mailbox", "take the last part off the mailbox's path",
                    "%s: mail would go to %s, which is inside the Maildir %s", survey.dn, path,
                    above);
    check_content(&survey);
}
