#include "lda/maildir/mailbox.h"

#include <errno.h>
#include <fnmatch.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#define STATE "doorstep-state"

/* One directory's part in mailbox_walk(). */
struct walk {
    const struct mailbox *mailbox;
    const struct strings *except;
    folder_visitor *visit;
    void *context;
    const char *above; /* the directory and a slash, or "" at the top */
    int depth;
};

bool mailbox_open(struct tree *top, const struct mailbox *mailbox, enum tree_mode mode,
                  struct outcome *why)
{
    return owners_open(top, mailbox->arena, mailbox->path, mailbox->owners, mode, why);
}

static bool create_control(const struct mailbox *mailbox, struct sharing sharing,
                           struct outcome *why)
{
    struct arena *arena = mailbox->arena;
    struct tree parent, control;

    if (!tree_open(&parent, arena, dirname(arena_string(arena, mailbox->control)), TREE_CREATE,
                   why))
        return false;
    parent.sharing = sharing;

    const char *name = basename(arena_string(arena, mailbox->control));
    bool ok = tree_enter(&control, &parent, name, TREE_CREATE, why);
    tree_close(&control);
    tree_close(&parent);
    return ok;
}

bool mailbox_open_control(struct tree *control, const struct mailbox *mailbox,
                          const struct tree *top, enum tree_mode mode, struct outcome *why)
{
    const struct owners *owners = mailbox->control_owners;
    const char *path = mailbox->control;

    if (path == NULL)
        return tree_enter(control, top, "", mode, why);
    if (!owners_open(control, mailbox->arena, path, owners, TREE_EXISTING, why)) {
        if (why->error != ENOENT || mode != TREE_CREATE)
            return false;
        if (!create_control(mailbox, top->sharing, why) ||
            !owners_open(control, mailbox->arena, path, owners, TREE_EXISTING, why))
            return false;
    }
    control->sharing = top->sharing;
    return true;
}

bool folder_open_control(struct tree *control, const struct folder *folder, const struct tree *tree,
                         struct outcome *why)
{
    const struct mailbox *mailbox = folder->mailbox;
    const char *directory = folder->directory;
    struct tree top;

    *control = TREE_CLOSED;
    if (mailbox->control == NULL)
        return tree_enter(control, tree, "", TREE_EXISTING, why);
    if (strcmp(directory, mailbox->inbox) == 0)
        directory = mailbox->naming.layout == LAYOUT_FS ? "INBOX" : ".INBOX";
    if (!mailbox_open_control(&top, mailbox, tree, TREE_CREATE, why))
        return false;

    bool ok = tree_enter(control, &top, directory, TREE_CREATE, why);
    tree_close(&top);
    return ok;
}

const char *folder_path(const struct folder *folder)
{
    const struct mailbox *mailbox = folder->mailbox;

    if (folder->directory[0] == '\0')
        return mailbox->path;
    return arena_format(mailbox->arena, "%s/%s", mailbox->path, folder->directory);
}

struct folder mailbox_inbox(const struct mailbox *mailbox)
{
    return (struct folder){mailbox, "INBOX", mailbox->inbox, .exists = true};
}

/* Only * and ? are wildcards: folders have names such as "[Gmail]". */
static const char *as_glob(struct arena *arena, const char *pattern)
{
    struct text glob = text_new(arena);

    text_add_escaped(&glob, bytes_of(pattern), "[\\");
    return glob.data;
}

bool mailbox_matches(const struct mailbox *mailbox, const char *pattern, const char *directory)
{
    struct arena *arena = mailbox->arena;
    struct outcome ignored;

    if (strcmp(pattern, "*") == 0)
        return true;
    if (!mailbox->is_public)
        pattern = naming_complete(arena, &mailbox->naming, pattern);
    if (!naming_directory(arena, &mailbox->naming, pattern, &pattern, &ignored))
        return false;
    if (pattern[0] == '\0')
        return strcmp(directory, mailbox->inbox) == 0;
    return fnmatch(as_glob(arena, pattern), directory, 0) == 0;
}

bool mailbox_lists(const struct mailbox *mailbox, const struct strings *patterns,
                   const char *directory)
{
    EACH (pattern, patterns)
        if (mailbox_matches(mailbox, *pattern, directory))
            return true;
    return false;
}

static bool may_be_folder(const struct mailbox *mailbox, const char *name)
{
    if (mailbox->naming.layout != LAYOUT_FS)
        return name[0] == '.' || strcmp(name, mailbox->inbox) == 0;
    return strcmp(name, "cur") != 0 && strcmp(name, "new") != 0 && strcmp(name, "tmp") != 0;
}

static bool walk_into(void *context, const struct tree *parent, const char *name,
                      struct outcome *why)
{
    struct walk walk = *(const struct walk *)context;
    struct tree tree;

    if (!may_be_folder(walk.mailbox, name))
        return true;

    const char *directory = arena_format(parent->arena, "%s%s", walk.above, name);
    bool is_wanted = !mailbox_lists(walk.mailbox, walk.except, directory);
    bool goes_deeper =
        walk.mailbox->naming.layout == LAYOUT_FS && ++walk.depth < NAMING_DEPTH_LIMIT;
    if (!is_wanted && !goes_deeper)
        return true;
    if (!tree_enter(&tree, parent, name, TREE_EXISTING, why))
        return tree_was_no_directory(why);

    bool ok = true;
    if (is_wanted)
        ok = walk.visit(walk.context, &tree, directory, why);
    walk.above = arena_format(parent->arena, "%s/", directory);
    if (ok && goes_deeper)
        ok = tree_visit(&tree, walk_into, &walk, why);
    tree_close(&tree);
    return ok;
}

bool mailbox_walk(const struct mailbox *mailbox, const struct tree *top,
                  const struct strings *except, folder_visitor *visit, void *context,
                  struct outcome *why)
{
    struct walk walk = {mailbox, except, visit, context, ""};

    if (!mailbox_lists(mailbox, except, "") && !visit(context, top, "", why))
        return false;
    return tree_visit(top, walk_into, &walk, why);
}

const char *mailbox_state_directory(struct arena *arena, const char *path,
                                    const struct naming *naming)
{
    if (path == NULL || naming->layout != LAYOUT_FS)
        return STATE;
    /* Records from before folders.layout was set still count. */
    if (access(arena_format(arena, "%s/" STATE, path), F_OK) == 0)
        return STATE;
    return "tmp/" STATE;
}
