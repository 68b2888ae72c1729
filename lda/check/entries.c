/* Each entry goes through as much of a delivery as needs no message. */
#include "lda/check/checks.h"

#include <string.h>
#include <unistd.h>

#include "lda/check/network.h"
#include "lda/deliver/route.h"
#include "lda/deliver/scripts.h"
#include "lda/deliver/user_file.h"
#include "lda/directory/ldap_survey.h"
#include "lda/directory/ldif_file.h"
#include "lda/system/identity.h"

#define CORRECT_IT "correct the attribute; doorstep-ldap(5) lists what each takes"

struct census {
    struct check *check;
    struct network network;
    size_t count;
};

static void blame(struct check *check, const struct delivery *delivery, const struct outcome *why)
{
    static const char prefix[] = "the recipient's directory entry: ";

    check_fault(check, "value", CORRECT_IT, "%s: %s", delivery->recipient.entry->dn,
                why->text + (bytes_start(bytes_of(why->text), prefix) ? strlen(prefix) : 0));
}

static void check_addresses(struct check *check, const struct delivery *delivery)
{
    EACH (address, &delivery->recipient.settings.addresses)
        if (!(**address == '@' ? domain_is_valid(*address + 1) : address_is_valid(*address)))
            check_fault(check, "value", CORRECT_IT, "%s: %s: \"%s\" is not an address",
                        delivery->recipient.entry->dn,
                        setting_attributes(delivery->arena, delivery->config, SETTING_ADDRESS),
                        *address);
}

static void check_destinations(struct check *check, struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    struct outcome why;

    if (route_keeps_copy(delivery) && recipient->mailbox == NULL)
        blame(check, delivery, &recipient->no_mailbox);
    if (!route_onward(delivery, &why) ||
        (!route_keeps_copy(delivery) && !route_leads_somewhere(delivery, &why)))
        blame(check, delivery, &why);
}

static void check_texts(struct check *check, struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    struct sieve_source script;
    struct outcome why;
    struct bytes text;

    if (recipient->settings.reply_text.text != NULL &&
        !user_file_read(delivery, &recipient->settings.reply_text, &text, &why))
        check_fault(check, "value", "put the file in the user's home, or correct the URI",
                    "%s: the reply's text: %s", recipient->entry->dn, why.text);
    if (!scripts_load_own(delivery, &script, &why) ||
        (script.text != NULL && !sieve_check(delivery->arena, script, &why)))
        check_fault(check, "sieve", "correct the script; until then it counts as keep", "%s: %s",
                    recipient->entry->dn, why.text);
}

static void check_local_recipient(struct check *check, struct delivery *delivery)
{
    struct identity owner;
    struct outcome why;
    bool is_root = geteuid() == 0, found = false;

    if (is_root && !(delivery_find_owner(delivery, &owner, &found, &why) &&
                     (!found || identity_borrow(owner, &why))))
        blame(check, delivery, &why);
    check_destinations(check, delivery);
    /* Root would read none of them. The MTA may well start Doorstep as somebody who can. */
    if (geteuid() != 0 || delivery->recipient.settings.sieve.path == NULL)
        check_texts(check, delivery);
    if (is_root)
        identity_give_back();
}

static void visit(void *context, const struct entry *entry)
{
    struct census *census = context;
    struct check *check = census->check;
    struct arena arena = {0};
    struct delivery delivery;
    struct outcome why;

    check_progress(check, ++census->count);
    delivery_start(&delivery, &arena);
    delivery.config = check->config;
    delivery.envelope = (struct envelope){.sender = "", .recipient = ""};

    bool is_readable =
        recipient_read(&delivery.recipient, &arena, check->config, entry, &delivery.log, &why);
    EACH (note, &delivery.log.notes)
        check_fault(check, "value", CORRECT_IT, "%s", *note + strlen("warning: "));
    check_addresses(check, &delivery);
    network_add(check, &census->network, entry->dn, &delivery.recipient.settings);
    if (!is_readable)
        blame(check, &delivery, &why);
    else if (route_is_local(&delivery) && delivery.recipient.settings.status != ACCOUNT_DISABLED)
        check_local_recipient(check, &delivery);
    arena_free(&arena);
}

void check_entries(struct check *check)
{
    const struct config *config = check->config;
    struct census census = {check};
    struct outcome why;

    if ((config->directory.ldif != NULL ? ldif_file_walk : ldap_survey_walk)(check->arena, config,
                                                                             visit, &census, &why))
        check_pass(check, "entries", "all %zu were read", census.count);
    else
        check_fault(check, "entries",
                    strstr(why.text, "limit") != NULL
                        ? "let this identity page through all of them: in OpenLDAP, olcLimits: * "
                          "size.prtotal=unlimited"
                        : "mend the directory first",
                    "only %zu were read: %s", census.count, why.text);
    network_check(check, &census.network);
}
