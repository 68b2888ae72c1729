/* The plan stage: from the recipient's settings to a list of actions. */
#include "lda/delivery/delivery.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "lda/delivery/plan/blocked_types.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/report_facts.h"
#include "lda/maildir/folder_name.h"
#include "lda/maildir/folders.h"
#include "lda/modules/mime_module.h"

bool delivery_admit(struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;
    enum unrouted unrouted = delivery->config->site.unrouted;
    struct outcome *why = &delivery->outcome;

    if (settings->status == ACCOUNT_HOLD)
        return FAIL(why, "4.2.1", "the recipient's mailbox is on hold");
    if (settings->status == ACCOUNT_DISABLED)
        return FAIL(why, "5.2.1", "the recipient's mailbox is disabled");
    return settings->host != NULL || settings->routing_address != NULL ||
           unrouted == UNROUTED_LOCAL ||
           FAIL(why, unrouted == UNROUTED_REJECT ? "5.4.4" : "4.4.4",
                "the recipient has neither a mail host nor a routing address");
}

static bool check_size(const struct delivery *delivery, struct outcome *why)
{
    uint64_t limit = delivery->recipient.settings.max_size;
    struct message *message = delivery->message;

    if (limit == 0)
        return true;
    /* What neither a mailbox nor a DSN would take is not worth the disk. */
    message_limit_size(message,
                       message->leading_length + MAX(limit, delivery->config->report.return_limit));

    bool spooled = message_spool(message, why);
    return message->content.size - message->leading_length <= limit
               ? spooled
               : FAIL(why, "5.2.3",
                      "the message is too large: the recipient accepts at most %" PRIu64 " bytes",
                      limit);
}

/* The MTA may have left the detail on any of the recipient's names. */
static const char *find_detail(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *const names[] = {envelope->address, envelope->recipient, envelope->login,
                                 envelope->received_as};

    EACH_ROW (name, names) {
        if (*name == NULL || strings_have_nocase(&delivery->recipient.settings.addresses, *name))
            continue;

        struct address address = address_split(delivery->arena, *name);
        const char *detail =
            address_take_detail(delivery->arena, &address, delivery->config->site.delimiter);
        if (detail != NULL)
            return detail;
    }
    return NULL;
}

/* The sender writes the detail, and MTAs fill -m from it too. So a bad name just means the inbox.
 */
static bool choose_folder(struct delivery *delivery, const char **folder, struct outcome *why)
{
    enum detail_folders mode = delivery->recipient.settings.detail_folders;
    bool by_flag = delivery->folder != NULL && delivery->folder[0] != '\0';
    const char *name = by_flag             ? delivery->folder
                       : mode != DETAIL_NO ? find_detail(delivery)
                                           : NULL;
    const char *existing;

    *folder = "";
    if (name != NULL && !folder_directory(delivery->arena, name, folder, why))
        log_warning(&delivery->log, "%s; using the inbox", why->text);
    if (by_flag || **folder == '\0')
        return true;
    if (!folders_find(delivery->arena, delivery->recipient.mailbox, name, &existing, why))
        return false;
    *folder = existing != NULL ? existing : mode == DETAIL_CREATE ? *folder : "";
    return true;
}

/* "folder" is NULL to go by -m and the detail. A folder gets one copy at most. */
static bool plan_store(struct delivery *delivery, const char *folder, struct strings flags,
                       struct outcome *why)
{
    if (delivery->recipient.mailbox == NULL) {
        *why = delivery->recipient.no_mailbox;
        return false;
    }
    if (folder == NULL && !choose_folder(delivery, &folder, why))
        return false;
    EACH (action, &delivery->plan) {
        if (strcmp(action->place, folder) != 0)
            continue;
        EACH (flag, &flags)
            strings_add(delivery->arena, &action->flags, *flag);
        return true;
    }
    *PUSH(delivery->arena, &delivery->plan) = (struct action){ACTION_STORE, folder, .flags = flags};
    return true;
}

/*
 * Whether there is a mailbox for a copy in place of the refusal that *why holds.
 * mailbox.path may well give a path for an alias, but nobody would look for mail there.
 */
static bool can_store_instead(const struct delivery *delivery, struct outcome *why)
{
    const char *mailbox = delivery->recipient.mailbox;
    bool exists = route_keeps_copy(delivery);
    struct outcome fault;

    if (!exists && mailbox != NULL &&
        !folders_have(delivery->arena, mailbox, "cur", &exists, &fault))
        *why = fault;
    return exists;
}

static bool plan_copies(struct delivery *delivery, bool keeps, struct outcome *why)
{
    const struct sieve_result *script = &delivery->plan.script;
    const char *folder;

    EACH (filing, &script->filings)
        if (!plan_store(delivery,
                        scripts_folder(delivery, filing->folder, &folder, why) ? folder : "",
                        filing->flags, why))
            return false;
    return !keeps || plan_store(delivery, NULL, script->keep_flags, why);
}

/* The scripts decide about the local copy. Only a rejection stops the entry's own forwarding. */
static bool plan_filtered(struct delivery *delivery, struct outcome *why)
{
    const struct settings *settings = &delivery->recipient.settings;
    struct plan *plan = &delivery->plan;
    bool filters = route_keeps_copy(delivery);

    if (filters && !scripts_run(delivery, why))
        return false;
    if (plan->script.rejection != NULL)
        return FAIL(why, "5.7.1", "%s",
                    plan->script.rejection[0] != '\0' ? plan->script.rejection
                                                      : "the message was rejected");

    bool keeps =
        filters && (plan->script.keep || route_names_recipient(delivery, &plan->script.redirects));
    if ((settings_send_on(settings) || plan->script.redirects.count > 0) &&
        route_would_loop(delivery)) {
        log_warning(&delivery->log, "not sent on, because it would loop");
        outcome_set(why, "5.4.6", "the message is going round in a loop");
        return can_store_instead(delivery, why) &&
               plan_copies(delivery, keeps || plan->script.filings.count == 0, why);
    }
    if (!plan_copies(delivery, keeps, why) || !route_onward(delivery, why) ||
        (!filters && !route_leads_somewhere(delivery, why)))
        return false;
    /* RFC 5228 section 4.4: discard is silent. */
    if (plan->count == 0) {
        log_pair(&delivery->log, "discarded", "sieve");
        plan->silence = "discarded";
    }
    return true;
}

static bool plan_local(struct delivery *delivery, struct outcome *why)
{
    const char *quarantine = delivery->config->mailbox.quarantine;

    if (blocked_types_check(delivery, why))
        return plan_filtered(delivery, why);
    if (!outcome_is_permanent(why) || quarantine == NULL || !can_store_instead(delivery, why))
        return false;
    log_pair(&delivery->log, "quarantined", why->text);
    log_note(&delivery->log, "quarantined:", why->text);
    delivery->plan.silence = "quarantined";
    return plan_store(delivery, quarantine, (struct strings){0}, why);
}

/* The first answers need no MIME library, and they are the usual ones. */
static const char *decide_mdn(struct delivery *delivery)
{
    const struct mime_module *mime;
    struct outcome why;

    if (header_find(&delivery->message->header, MDN_REQUEST_FIELD) == NULL)
        return "not-requested";
    if (delivery->recipient.settings.mdn == MDN_NEVER)
        return "policy-never";
    if (delivery->plan.silence != NULL)
        return delivery->plan.silence;
    if (!module_mime(&mime, &why)) {
        log_warning(&delivery->log, "%s", why.text);
        return "failed";
    }

    struct facts facts = report_facts(delivery);
    return mime->mdn_refusal(&facts, delivery->recipient.settings.mdn);
}

bool delivery_plan(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;

    delivery->plan = (struct plan){
        .disposition = DISPOSITION_PROCESSED, .success = DSN_DELIVERED, .script.keep = true};
    if (!delivery_admit(delivery) || !check_size(delivery, why) ||
        !(route_is_local(delivery) ? plan_local : route_away)(delivery, why))
        return false;
    delivery->plan.mdn_refusal = decide_mdn(delivery);
    return true;
}
