#include "lda/delivery/recipient_mailbox.h"

#include <unistd.h>

#include "lda/config/mailbox_path.h"

/* Without a template or an entry, the path is NULL. */
static bool expand(const struct delivery *delivery, const char *key, const char *pattern,
                   const char **path, struct outcome *why)
{
    *path = NULL;
    if (pattern == NULL || delivery->recipient.entry == NULL)
        return true;
    if (pattern[0] == '{' && geteuid() == 0)
        return FAIL_SETTING(why, "%s: root does not follow a path from the directory", key);
    if (mailbox_path_expand(delivery->arena, pattern, delivery->recipient.entry,
                            delivery->config->site.hostname, path, why))
        return true;
    outcome_locate(why, "%s", key);
    return recipient_blame(&delivery->recipient, why);
}

bool recipient_mailbox(const struct delivery *delivery, const struct mailbox **mailbox,
                       struct outcome *why)
{
    const struct config *config = delivery->config;
    struct mailbox *own = arena_alloc(delivery->arena, sizeof *own);

    *own = (struct mailbox){delivery->arena, delivery->recipient.mailbox,
                            .inbox = config->mailbox.inbox != NULL ? config->mailbox.inbox : "",
                            .naming = config->folders.naming};
    *mailbox = own;
    if (own->path == NULL) {
        *why = delivery->recipient.no_mailbox;
        return false;
    }
    return expand(delivery, "mailbox.control", config->mailbox.control, &own->control, why);
}

bool recipient_public_mailbox(const struct delivery *delivery, const struct public_space *space,
                              const struct mailbox **mailbox, struct outcome *why)
{
    struct mailbox *shared = arena_alloc(delivery->arena, sizeof *shared);

    *shared = (struct mailbox){delivery->arena, .inbox = "",
                               .naming = delivery->config->folders.naming, .is_public = true};
    shared->naming.layout = space->layout;
    shared->naming.encoding = space->encoding;
    shared->naming.prefix = space->prefix;
    *mailbox = shared;
    return expand(delivery, "folders.public", space->path, &shared->path, why) &&
           expand(delivery, "folders.public", space->control, &shared->control, why);
}
