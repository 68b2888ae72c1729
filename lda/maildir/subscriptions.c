#include "lda/maildir/subscriptions.h"

#include <string.h>

#include "lda/limits.h"
#include "lda/maildir/dotlock.h"
#include "lda/maildir/mutf7.h"
#include "lda/maildir/tmp.h"

#define VERSION_2 "V\t2\n\n"
#define LOCK "subscriptions.lock"

static const char *without_dot(const struct mailbox *mailbox, const char *directory)
{
    return mailbox->naming.layout == LAYOUT_FS ? directory : directory + 1;
}

/* Version 2 has tabs between the levels of a name. */
static const char *line_for(const struct mailbox *mailbox, const char *name, bool is_version_2)
{
    const struct naming *naming = &mailbox->naming;
    char *line = arena_string(mailbox->arena, name);

    for (char *at = line; is_version_2 && *at != '\0'; at++)
        if (*at == naming_disk_separator(naming))
            *at = '\t';
    return line;
}

static bool add_line(const struct mailbox *mailbox, const struct tree *control, const char *name,
                     struct outcome *why)
{
    struct text content = text_new(mailbox->arena);
    struct bytes line;

    if (!tree_read_file(control, "subscriptions", LIMIT_TEXT_FILE, &content, NULL, why))
        return false;
    if (content.length == 0)
        text_add(&content, VERSION_2);

    struct bytes rest = text_bytes(&content);
    const char *wanted = line_for(mailbox, name, bytes_have_prefix(rest, VERSION_2));
    while (bytes_cut(&rest, '\n', &line))
        if (bytes_equal(line, wanted))
            return true;
    if (content.data[content.length - 1] != '\n')
        text_add_char(&content, '\n');
    text_format(&content, "%s\n", wanted);
    return tmp_replace_file(control, "subscriptions", text_bytes(&content), 0, why);
}

static bool add_name(const struct mailbox *mailbox, const char *name, struct outcome *why)
{
    struct tree top, control = TREE_CLOSED;
    bool ok = mailbox_open(&top, mailbox, TREE_CREATE, why) &&
              mailbox_open_control(&control, mailbox, &top, TREE_CREATE, why) &&
              dotlock_take(&control, LOCK, why);

    if (ok) {
        ok = add_line(mailbox, &control, name, why);
        dotlock_release(&control, LOCK);
    }
    tree_close(&control);
    tree_close(&top);
    return ok;
}

bool subscriptions_add(const struct mailbox *mailbox, const char *directory, struct outcome *why)
{
    return add_name(mailbox, without_dot(mailbox, directory), why);
}

/* Dovecot writes the other namespace's prefix, and then the directory as that spells it. */
bool subscriptions_add_folder(const struct mailbox *mailbox, const struct folder *folder,
                              struct outcome *why)
{
    const struct mailbox *other = folder->mailbox;
    const char *prefix = other->naming.prefix;

    if (other == mailbox)
        return subscriptions_add(mailbox, folder->directory, why);
    if (mailbox->naming.encoding == FOLDERS_IN_MUTF7)
        prefix = mutf7_encode(mailbox->arena, prefix);

    const char *rest = without_dot(other, folder->directory);
    return add_name(mailbox, arena_format(mailbox->arena, "%s%s", prefix, rest), why);
}
