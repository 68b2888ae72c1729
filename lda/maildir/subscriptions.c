#include "lda/maildir/subscriptions.h"

#include <string.h>

#include "lda/limits.h"
#include "lda/maildir/dotlock.h"
#include "lda/maildir/tmp.h"

#define VERSION_2 "V\t2\n\n"
#define LOCK "subscriptions.lock"

/* Version 2 has tabs between the levels of a name. */
static const char *line_for(const struct mailbox *mailbox, const char *directory, bool is_version_2)
{
    const struct naming *naming = &mailbox->naming;
    char *line = arena_string(mailbox->arena, directory + (naming->layout != LAYOUT_FS));

    for (char *at = line; is_version_2 && *at != '\0'; at++)
        if (*at == naming_disk_separator(naming))
            *at = '\t';
    return line;
}

static bool add_line(const struct mailbox *mailbox, const struct tree *control,
                     const char *directory, struct outcome *why)
{
    struct text content = text_new(mailbox->arena);
    struct bytes line;

    if (!tree_read_file(control, "subscriptions", LIMIT_TEXT_FILE, &content, NULL, why))
        return false;
    if (content.length == 0)
        text_add(&content, VERSION_2);

    struct bytes rest = text_bytes(&content);
    const char *wanted = line_for(mailbox, directory, bytes_have_prefix(rest, VERSION_2));
    while (bytes_cut(&rest, '\n', &line))
        if (bytes_equal(line, wanted))
            return true;
    if (content.data[content.length - 1] != '\n')
        text_add_char(&content, '\n');
    text_format(&content, "%s\n", wanted);
    return tmp_replace_file(control, "subscriptions", text_bytes(&content), 0, why);
}

bool subscriptions_add(const struct mailbox *mailbox, const char *directory, struct outcome *why)
{
    struct tree top, control = TREE_CLOSED;
    bool ok = mailbox_open(&top, mailbox, TREE_CREATE, why) &&
              mailbox_open_control(&control, mailbox, &top, TREE_CREATE, why) &&
              dotlock_take(&control, LOCK, why);

    if (ok) {
        ok = add_line(mailbox, &control, directory, why);
        dotlock_release(&control, LOCK);
    }
    tree_close(&control);
    tree_close(&top);
    return ok;
}
