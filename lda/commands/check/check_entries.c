/* Each entry goes through as much of a delivery as needs no message. */
#include "lda/commands/check/checks.h"

#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "lda/commands/check/check_mailboxes.h"
#include "lda/commands/check/check_rules.h"
#include "lda/commands/check/check_scripts.h"
#include "lda/commands/home_files.h"
#include "lda/delivery/order/order.h"
#include "lda/delivery/plan/route.h"
#include "lda/delivery/user_file.h"
#include "lda/graph/own_address.h"
#include "lda/graph/survey.h"
#include "lda/system/identity.h"
#include "mime/base/word_set.h"

#define CORRECT_IT "correct the attribute; doorstep-ldap(5) lists what each takes"

struct census {
    struct check *check;
    struct directory *directory;
    struct word_set holders; /* the DN of the first live entry with each address */
    struct word_set looping; /* the DNs in the loops that have been reported */
    struct case_twins twins;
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

static bool is_address_or_catch_all(const char *value)
{
    if (value[0] == '@')
        return domain_is_valid(value + 1);
    return address_is_valid(value);
}

static void check_addresses(struct check *check, const struct delivery *delivery)
{
    EACH (address, &delivery->recipient.settings.addresses)
        if (!is_address_or_catch_all(*address))
            check_fault(check, "value", CORRECT_IT, "%s: %s: \"%s\" is not an address",
                        delivery->recipient.entry->dn,
                        setting_attributes(delivery->arena, delivery->config, SETTING_ADDRESS),
                        *address);
}

static void check_duplicates(struct census *census, const struct recipient *recipient)
{
    struct check *check = census->check;
    char *dn = arena_string(check->arena, recipient->entry->dn);

    if (check->config->directory.shared_address == SHARED_ALL ||
        recipient->settings.status == ACCOUNT_DISABLED)
        return;
    EACH (address, &recipient->settings.addresses) {
        const char *lower = lower_case(check->arena, *address);

        word_set_put(check->arena, &census->holders, lower, dn);

        const char *first = word_set_value(&census->holders, lower);
        if (first != dn)
            check_fault(check, "duplicate",
                        "leave the address to one entry, or set directory.shared_address = all",
                        "%s is a duplicate address of %s and %s", lower, first, dn);
    }
}

static void report_loop(struct census *census, struct strings dns)
{
    enum { SHOWN = 9 };
    struct arena *arena = census->check->arena;

    if (dns.count == 0 || word_set_has(&census->looping, dns.items[0]))
        return;
    EACH (dn, &dns)
        word_set_add(arena, &census->looping, arena_string(arena, *dn));
    check_fault(census->check, "loop",
                "take one of the forwarding addresses, members or routing addresses out",
                "mail goes round in a loop: %s -> %s%s",
                strings_join(arena, &(struct strings){dns.items, MIN(dns.count, SHOWN)}, " -> "),
                dns.count > SHOWN ? "... -> " : "", dns.items[0]);
}

/* Only the account that delivers can tell whether a mailbox can be written to. */
static bool is_delivering_account(const struct config *config)
{
    if (geteuid() == 0)
        return false;
    return getuid() == 0 || config->mailbox.user != NULL;
}

static void check_mailbox(struct census *census, struct delivery *delivery)
{
    const struct recipient *recipient = &delivery->recipient;
    struct check *check = census->check;
    struct outcome why;

    if (recipient->mailbox == NULL) {
        check_fault(check, "value",
                    "give the entry what its mailbox's path needs, or correct mailbox.path",
                    "%s: %s", recipient->entry->dn,
                    without(RECIPIENT_BLAMED ": ", recipient->no_mailbox.text));
        return;
    }

    const char *new = arena_format(delivery->arena, "%s/new", recipient->mailbox);
    if (is_delivering_account(check->config) && !tree_check_writable(delivery->arena, new, &why))
        check_fault(check, "mailbox",
                    "give the mailbox, with all that is in it, to the account that delivers mail",
                    "%s: %s", recipient->entry->dn, why.text);
    check_existing_mailbox(check, delivery, &census->twins);
}

static void check_destinations(struct census *census, struct delivery *delivery)
{
    bool keeps_copy = delivery->node.keeps_copy;
    struct outcome why;

    if (keeps_copy)
        check_mailbox(census, delivery);
    if (!route_onward(delivery, &why)) {
        blame(census->check, delivery, &why);
        return;
    }
    if (!keeps_copy && !route_leads_somewhere(delivery, &why))
        blame(census->check, delivery, &why);
}

static void check_reply_text(struct check *check, struct delivery *delivery,
                             const struct user_text *setting)
{
    bool is_barred_to_root = geteuid() == 0 && setting->path != NULL;
    struct outcome why;
    struct bytes text;

    if (setting->text == NULL || is_barred_to_root)
        return;
    if (!user_file_read(delivery, setting, &text, &why))
        check_fault(check, "value", "put the file in the user's home, or correct the URI",
                    "%s: the reply's text: %s", delivery->recipient.entry->dn, why.text);
}

/* Where root has nobody to become, the MTA may still start Doorstep as somebody else. */
static bool borrow_owner(const struct delivery *delivery, struct outcome *why)
{
    struct identity owner;
    bool found;

    if (!delivery_find_owner(delivery, &owner, &found, why))
        return false;
    return !found || identity_borrow(owner, why);
}

static void check_local_recipient(struct census *census, struct delivery *delivery)
{
    struct check *check = census->check;
    bool is_root = geteuid() == 0;
    struct outcome why;

    if (is_root && !borrow_owner(delivery, &why))
        blame(check, delivery, &why);
    if (delivery->node.keeps_copy)
        census->ownerless += recipient_mailbox_is_barred(&delivery->recipient);
    check_destinations(census, delivery);
    check_reply_text(check, delivery, &delivery->recipient.settings.reply_text);
    check_reply_text(check, delivery, &delivery->recipient.settings.reply_text_internal);
    check_own_script(check, delivery);

    struct strings files = home_files_found(delivery);
    EACH (file, &files)
        check_warn(check, "home", HOME_FILES_REMEDY, "%s: %s", delivery->recipient.entry->dn,
                   *file);
    if (is_root)
        identity_give_back();
}

static void check_recipient(struct census *census, struct delivery *delivery)
{
    struct recipient *recipient = &delivery->recipient;
    enum account_status status = recipient->settings.status;
    struct outcome why;

    if (status == ACCOUNT_DISABLED || recipient->settings.moved_to != NULL)
        return;
    if (status == ACCOUNT_ACTIVE && !stage_admit(delivery)) {
        blame(census->check, delivery, &delivery->outcome);
        return;
    }
    recipient_complete_targets(recipient, delivery->arena, "postmaster");
    if (!own_targets_find(census->directory, delivery->arena, delivery->config, recipient, &why))
        blame(census->check, delivery, &why);
    delivery->node = graph_node_of(delivery->arena, delivery->config, recipient);
    check_rules(census->check, delivery);
    if (delivery->node.is_local)
        check_local_recipient(census, delivery);
}

/* Most large groups have members that take no mail. That is worth one warning, and is no fault. */
static void set_notes_aside(struct check *check, struct arena *arena, struct entry *entry)
{
    if (entry->expansion == NULL || entry->expansion->notes.count == 0)
        return;

    struct expansion *expansion = arena_alloc(arena, sizeof *expansion);
    *expansion = *entry->expansion;
    check_warn(check, "members", "take them out of the group, unless that is meant",
               "%s: %zu of those it leads to get no mail, such as: %s", entry->dn,
               expansion->notes.count, expansion->notes.items[0]);
    expansion->notes.count = 0;
    entry->expansion = expansion;
}

/* That has been reported already, with the entry's other bad values. */
static bool is_about_bad_target(const struct recipient *recipient, const struct outcome *why)
{
    return recipient->bad_target != NULL && strstr(why->text, recipient->bad_target) != NULL;
}

static void check_entry(struct census *census, struct arena *arena, struct entry entry)
{
    struct check *check = census->check;
    struct delivery delivery;
    struct outcome why;

    delivery_start(&delivery, arena);
    delivery.config = check->config;
    delivery.directory = census->directory;
    delivery.envelope = (struct envelope){.sender = "", .recipient = ""};
    set_notes_aside(check, arena, &entry);

    bool is_readable =
        recipient_read(&delivery.recipient, arena, check->config, &entry, &delivery.log, &why);
    EACH (note, &delivery.log.notes)
        check_fault(check, "value", CORRECT_IT, "%s", without(LOG_WARNING_LABEL " ", *note));
    check_addresses(check, &delivery);
    check_duplicates(census, &delivery.recipient);
    if (is_readable)
        check_recipient(census, &delivery);
    else if (!is_about_bad_target(&delivery.recipient, &why))
        blame(check, &delivery, &why);
}

static const char *remedy_for(const struct outcome *why)
{
    if (strstr(why->text, "limit") == NULL)
        return "mend the directory first";
    return "let this identity page through all of them: in OpenLDAP, olcLimits: * "
           "size.prtotal=unlimited, as in step 2 of INSTALL; in 389-ds, nsLookThroughLimit: -1 "
           "and nsSizeLimit: -1 in its entry";
}

static void visit(void *context, const struct surveyed *surveyed)
{
    const struct outcome *trouble = surveyed->trouble;
    struct census *census = context;
    struct arena arena = {0};

    check_progress(census->check, ++census->count);
    if (trouble == NULL)
        check_entry(census, &arena, surveyed->entry);
    else
        check_fault(census->check, "members", remedy_for(trouble), "%s", trouble->text);
    report_loop(census, surveyed->loop);
    arena_free(&arena);
}

void check_entries(struct check *check)
{
    struct census census = {check, directory_open(check->arena, check->config),
                            .twins = {check->arena}};
    struct outcome why;

    if (survey_recipients(check->arena, check_rules_config(check), visit, &census, &why))
        check_pass(check, "entries", "all %zu were read", census.count);
    else
        check_fault(check, "entries", remedy_for(&why), "only %zu were read: %s", census.count,
                    why.text);
    census.directory->close(census.directory);
    if (census.ownerless > 0)
        check_warn(
            check, "entries",
            "set mailbox.user or give them uidNumber and gidNumber, unless the MTA starts Doorstep "
            "as another user",
            "as root, Doorstep would defer mail for %zu entries, and their files were not read",
            census.ownerless);
}
