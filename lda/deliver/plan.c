/* The plan stage: from the recipient's settings to a list of actions. */
#include "lda/deliver/delivery.h"

#include <inttypes.h>

#include "lda/deliver/facts.h"
#include "lda/maildir/folder_name.h"
#include "lda/module/module.h"

bool plan_has(const struct plan *plan, enum action_kind kind)
{
    EACH (action, plan)
        if (action->kind == kind)
            return true;
    return false;
}

static bool check_status(const struct settings *settings, struct outcome *why)
{
    if (settings->status == ACCOUNT_HOLD)
        return FAIL(why, "4.2.1", "the recipient's mailbox is on hold");
    return settings->status == ACCOUNT_ACTIVE ||
           FAIL(why, "5.2.1", "the recipient's mailbox is disabled");
}

static bool check_size(const struct delivery *delivery, struct outcome *why)
{
    uint64_t limit = delivery->recipient.settings.max_size;
    struct message *message = delivery->message;

    if (limit == 0)
        return true;
    if (!message_spool(message, why))
        return false;
    return message->content.size - message->leading_length <= limit ||
           FAIL(why, "5.2.3",
                "the message is too large: the recipient accepts at most %" PRIu64 " bytes", limit);
}

static bool check_host(const struct delivery *delivery, struct outcome *why)
{
    const char *host = delivery->recipient.settings.host;

    return host == NULL || same_word(host, delivery->config->site.hostname) ||
           strings_have(&delivery->config->site.local_hosts, host) ||
           FAIL(why, "4.3.3",
                "the recipient's mailHost is %s, and this version of Doorstep does not relay",
                host);
}

static bool plan_store(struct delivery *delivery, struct outcome *why)
{
    const char *folder = "";

    if (delivery->recipient.mailbox == NULL) {
        *why = delivery->recipient.no_mailbox;
        return false;
    }
    /* MTAs fill -m from the address's detail, so a bad name is the sender's doing. */
    if (delivery->folder != NULL &&
        !folder_directory(delivery->arena, delivery->folder, &folder, why))
        log_warning(&delivery->log, "-m: %s; using the inbox", why->text);
    *PUSH(delivery->arena, &delivery->plan) = (struct action){ACTION_STORE, folder};
    return true;
}

/* The first two answers need no MIME library, and they are the usual ones. */
static const char *decide_mdn(struct delivery *delivery)
{
    const struct mime_module *mime;
    struct outcome why;

    if (header_find(&delivery->message->header, MDN_REQUEST_FIELD) == NULL)
        return "not-requested";
    if (delivery->recipient.settings.mdn == MDN_NEVER)
        return "policy-never";
    if (!module_mime(&mime, &why)) {
        log_warning(&delivery->log, "%s", why.text);
        return "failed";
    }

    struct facts facts = delivery_facts(delivery);
    return mime->mdn_refusal(&facts, delivery->recipient.settings.mdn);
}

bool delivery_plan(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;

    if (!check_status(&delivery->recipient.settings, why) || !check_host(delivery, why) ||
        !check_size(delivery, why) || !plan_store(delivery, why))
        return false;
    delivery->plan.mdn_refusal = decide_mdn(delivery);
    delivery->plan.success = DSN_DELIVERED;
    /* The record of an MDN is named by the content, which is thus read twice. */
    return delivery->plan.mdn_refusal != NULL || message_spool(delivery->message, why);
}
