/* One user: what a delivery by Doorstep would use, beside what Dovecot says. */
#include "lda/commands/check/check_dovecot.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/commands/check/check_scripts.h"
#include "lda/config/mailbox_path.h"
#include "lda/delivery/order/order.h"
#include "lda/delivery/recipient_mailbox.h"

struct comparison {
    struct check *check;
    struct delivery *delivery;
    const char *name;
    const struct user_view *theirs;
};

static const char *plain_path(struct arena *arena, const char *path)
{
    struct strings components = strings_split(arena, path, "/");
    char real[PATH_MAX];

    if (realpath(path, real) != NULL)
        return arena_string(arena, real);
    return arena_format(arena, "/%s", strings_join(arena, &components, "/"));
}

bool is_same_path(struct arena *arena, const char *a, const char *b)
{
    if (a == NULL || b == NULL)
        return a == b;
    return strcmp(plain_path(arena, a), plain_path(arena, b)) == 0;
}

static const char *or_none(const char *text)
{
    return text != NULL ? text : "none";
}

static void differ(const struct comparison *c, const char *topic, const char *remedy,
                   const char *what, const char *theirs, const char *ours)
{
    check_fault(c->check, topic, remedy, "%s: %s is %s in Dovecot, and %s in Doorstep", c->name,
                what, or_none(theirs), or_none(ours));
}

static void compare_mailbox(const struct comparison *c)
{
    const struct user_view *theirs = c->theirs;
    struct arena *arena = c->delivery->arena;
    const struct mailbox *ours;
    struct outcome why;

    if (!recipient_mailbox(c->delivery, &ours, &why)) {
        check_fault(c->check, "mailbox", "correct mailbox.path, or the entry",
                    "%s: the mailbox is %s in Dovecot, and Doorstep would defer: %s", c->name,
                    or_none(theirs->path), why.text);
        return;
    }
    if (!is_same_path(arena, theirs->path, ours->path))
        differ(c, "mailbox", "correct mailbox.path", "the mailbox", theirs->path, ours->path);
    else if (!is_same_path(arena, theirs->control != NULL ? theirs->control : theirs->path,
                           ours->control != NULL ? ours->control : ours->path))
        differ(c, "mailbox", "correct mailbox.control", "the control directory", theirs->control,
               ours->control);
}

/* A difference that all users have was reported with the rules. */
static void compare_naming(const struct comparison *c, const struct naming *usual)
{
    static const char *const layouts[] = {"maildir++", "fs"}, *const encodings[] = {"mutf-7",
                                                                                    "utf-8"};
    static const char remedy[] = "convert the mailbox: Doorstep names all users' folders alike";
    const struct naming *ours = &c->check->config->folders.naming;
    const struct user_view *theirs = c->theirs;

    if (theirs->layout != usual->layout && theirs->layout != ours->layout)
        differ(c, "folders", remedy, "the layout", layouts[theirs->layout], layouts[ours->layout]);
    if (theirs->encoding != usual->encoding && theirs->encoding != ours->encoding)
        differ(c, "folders", remedy, "the folders' encoding", encodings[theirs->encoding],
               encodings[ours->encoding]);
}

/* With nobody to become, Doorstep stays whoever the MTA starts it as. */
static void compare_owner(const struct comparison *c)
{
    static const char remedy[] = "correct mailbox.user, or else the settings uid and gid";
    struct identity owner;
    struct outcome why;
    bool found;

    if (strcmp(c->theirs->owner, ":") == 0)
        return;
    if (!delivery_find_owner(c->delivery, &owner, &found, &why)) {
        check_fault(c->check, "owner", remedy, "%s: %s", c->name, why.text);
        return;
    }

    const char *ours = "whoever starts it";
    if (found)
        ours = arena_format(c->delivery->arena, "%u:%u", owner.uid, owner.gid);
    if (strcmp(ours, c->theirs->owner) != 0)
        differ(c, "owner", remedy, "the owner", c->theirs->owner, ours);
}

static const char *limit_text(struct arena *arena, uint64_t limit)
{
    return limit == 0 ? "unlimited" : arena_format(arena, "%" PRIu64, limit);
}

static void compare_limit(const struct comparison *c, const char *what, uint64_t theirs,
                          uint64_t ours)
{
    if (theirs != ours)
        differ(c, "quota", "correct the quota under [attributes], [units] or [defaults]", what,
               limit_text(c->delivery->arena, theirs), limit_text(c->delivery->arena, ours));
}

static void compare_script(const struct comparison *c)
{
    const struct delivery *delivery = c->delivery;
    const struct user_text *own = &delivery->recipient.settings.sieve;
    const char *pattern = delivery->config->sieve.path, *ours = NULL;
    struct outcome ignored;

    if (own->text != NULL)
        ours = own->path != NULL ? own->path : "the entry's";
    else if (pattern != NULL)
        mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                            delivery->config->site.hostname, &ours, &ignored);
    if (!is_same_path(delivery->arena, c->theirs->script, ours))
        differ(c, "script", "correct sieve.path", "the script", c->theirs->script, ours);
}

/* Root reads no file that an entry leads to. */
static void try_script(const struct comparison *c)
{
    struct identity owner;
    struct outcome ignored;
    bool found = false;

    if (geteuid() == 0 && !delivery_find_owner(c->delivery, &owner, &found, &ignored))
        return;
    if (found && !identity_borrow(owner, &ignored))
        return;
    check_own_script(c->check, c->delivery);
    if (found)
        identity_give_back();
}

void compare_user(struct check *check, const struct import *import, struct delivery *delivery,
                  const char *name, const struct user_view *theirs)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct comparison c = {check, delivery, name, theirs};

    if (theirs->driver[0] != '\0' && !equal_nocase(theirs->driver, "maildir")) {
        differ(&c, "mailbox", "convert the mailbox with \"doveadm sync\"", "the format",
               theirs->driver, "maildir");
        return;
    }
    if (settings->status != ACCOUNT_ACTIVE) {
        differ(&c, "recipient", "correct attributes.status, or the entry", "the account", "active",
               settings->status == ACCOUNT_HOLD ? "on hold" : "disabled");
        return;
    }
    if (!delivery->node.keeps_copy) {
        check_warn(check, "recipient", "make sure that the MTA sends this mail the same way today",
                   "%s: Dovecot has a mailbox, and Doorstep would only send mail on", name);
        return;
    }
    compare_mailbox(&c);
    compare_naming(&c, &import->config.folders.naming);
    compare_owner(&c);
    compare_limit(&c, "the quota in bytes", theirs->bytes, settings->quota);
    compare_limit(&c, "the quota in messages", theirs->messages, settings->quota_messages);
    compare_script(&c);
    try_script(&c);
}
