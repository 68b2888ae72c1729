/* Each entry goes through as much of a delivery as needs no message. */
#include "lda/commands/check/checks.h"

#include <string.h>
#include <unistd.h>

#include "lda/commands/check/address_graph.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/user_file.h"
#include "lda/directory/ldap_survey.h"
#include "lda/directory/ldif_file.h"
#include "lda/system/identity.h"

#define CORRECT_IT "correct the attribute; doorstep-ldap(5) lists what each takes"

struct census {
    struct check *check;
    struct address_graph network;
    size_t count;
    size_t ownerless; /* entries whose paths root would not follow */
};

static const char *without(const char *prefix, const char *text)
{
    return text + (bytes_have_prefix_nocase(bytes_of(text), prefix) ? strlen(prefix) : 0);
}

static void blame(struct check *check, const struct delivery *delivery, const struct outcome *why)
{
    check_fault(check, "value", CORRECT_IT, "%s: %s", delivery->recipient.entry->dn,
                without(RECIPIENT_BLAMED ": ", why->text));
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

/* Only the account that delivers can tell whether a mailbox can be written to. */
static void check_mailbox(struct check *check, const struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    bool is_that_account = getuid() == 0 || check->config->mailbox.user != NULL;
    struct outcome why;

    if (recipient->mailbox == NULL)
        check_fault(check, "value",
                    "give the entry what its mailbox's path needs, or correct mailbox.path",
                    "%s: %s", recipient->entry->dn,
                    without(RECIPIENT_BLAMED ": ", recipient->no_mailbox.text));
    else if (is_that_account && geteuid() != 0 &&
             !tree_check_writable(delivery->arena,
                                  arena_format(delivery->arena, "%s/new", recipient->mailbox),
                                  &why))
        check_fault(check, "mailbox",
                    "give the mailbox, with all that is in it, to the account that delivers mail",
                    "%s: %s", recipient->entry->dn, why.text);
}

static void check_destinations(struct check *check, struct delivery *delivery)
{
    struct outcome why;

    if (route_keeps_copy(delivery))
        check_mailbox(check, delivery);
    if (!route_onward(delivery, &why) ||
        (!route_keeps_copy(delivery) && !route_leads_somewhere(delivery, &why)))
        blame(check, delivery, &why);
}

static void check_texts(struct check *check, struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    const struct settings *settings = &recipient->settings;
    struct sieve_source script;
    struct outcome why;
    struct bytes text;

    if (settings->reply_text.text != NULL &&
        (geteuid() != 0 || settings->reply_text.path == NULL) &&
        !user_file_read(delivery, &settings->reply_text, &text, &why))
        check_fault(check, "value", "put the file in the user's home, or correct the URI",
                    "%s: the reply's text: %s", recipient->entry->dn, why.text);
    if (scripts_load_own(delivery, &script, &why)
            ? script.text != NULL && !sieve_check(delivery->arena, script, &why)
            : geteuid() != 0)
        check_fault(check, "sieve", "correct the script; until then it counts as keep", "%s: %s",
                    recipient->entry->dn, why.text);
}

/* Where root has nobody to become, the MTA may still start Doorstep as somebody else. */
static void check_local_recipient(struct census *census, struct delivery *delivery)
{
    struct check *check = census->check;
    struct identity owner;
    struct outcome why;
    bool is_root = geteuid() == 0, found = false;

    if (is_root && !(delivery_find_owner(delivery, &owner, &found, &why) &&
                     (!found || identity_borrow(owner, &why))))
        blame(check, delivery, &why);
    census->ownerless += recipient_mailbox_is_barred(&delivery->recipient);
    check_destinations(check, delivery);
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
        check_fault(check, "value", CORRECT_IT, "%s", without(LOG_WARNING_LABEL " ", *note));
    check_addresses(check, &delivery);
    graph_add(check, &census->network, &delivery);
    if (!is_readable)
        blame(check, &delivery, &why);
    else if (!delivery_admit(&delivery) && delivery.recipient.settings.status == ACCOUNT_ACTIVE)
        blame(check, &delivery, &delivery.outcome);
    else if (route_is_local(&delivery) && delivery.recipient.settings.status != ACCOUNT_DISABLED)
        check_local_recipient(census, &delivery);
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
                          "size.prtotal=unlimited, as in step 2 of INSTALL"
                        : "mend the directory first",
                    "only %zu were read: %s", census.count, why.text);
    if (census.ownerless > 0)
        check_warn(
            check, "entries",
            "set mailbox.user or give them uidNumber and gidNumber, unless the MTA starts Doorstep "
            "as another user",
            "as root, Doorstep would defer mail for %zu entries, and their files were not read",
            census.ownerless);
    graph_check(check, &census.network);
}
