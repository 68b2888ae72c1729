/* From an entry's attributes to a recipient's settings and mailbox. */
#include "lda/directory/recipient.h"

#include <string.h>

#include "lda/config/mailbox_path.h"
#include "lda/config/mapped_values.h"
#include "lda/config/mapping.h"
#include "lda/config/netscape_text.h"
#include "lda/config/target.h"

/* Of the members that are passed over, so many are named in the log. */
enum { NAMED_IN_LOG = 10 };

struct reader {
    struct recipient *recipient;
    struct arena *arena;
    const struct config *config;
    struct log *log;
    size_t passed_over;
    size_t good_values; /* of the setting that is being read */
};

static void pass_over(struct reader *reader, const char *complaint)
{
    struct recipient *recipient = reader->recipient;

    if (recipient->bad_target == NULL)
        recipient->bad_target = complaint;
    if (++reader->passed_over <= NAMED_IN_LOG)
        log_warning(reader->log, "%s: %s", recipient->entry->dn, complaint);
    else
        log_note(reader->log, LOG_WARNING_LABEL,
                 arena_format(reader->arena, "%s: %s", recipient->entry->dn, complaint));
}

static bool parse_values(struct reader *reader, size_t row, const char *attribute,
                         const struct strings *values, struct outcome *why)
{
    const struct setting *setting = &setting_table[row];
    struct value value = {.arena = reader->arena, .hostname = reader->config->site.hostname};
    bool takes_one = !(setting->traits & (SETTING_MANY | SETTING_OWNER));

    EACH (text, values)
        if (takes_one && strcmp(*text, values->items[0]) != 0)
            return FAIL_SETTING(why, "there are several values where one is allowed");
    EACH (text, values) {
        value.text = *text;
        if (setting_parse(setting, value, &reader->recipient->settings, why)) {
            reader->good_values++;
            continue;
        }
        if (!(setting->traits & (SETTING_TARGETS | SETTING_RULE)))
            return false;
        pass_over(reader, arena_format(reader->arena, "%s: %s", attribute, why->text));
    }
    return true;
}

static bool read_attribute(struct reader *reader, size_t row, size_t index, struct outcome *why)
{
    const struct mapping *mapping = &reader->config->mappings[row];
    const char *attribute = mapping->attributes.items[index];
    struct origin *origin = &reader->recipient->origins[row];
    struct strings values = {0};
    bool is_text =
        mapped_values(reader->arena, mapping, index, reader->recipient->entry, &values, why);

    strings_add_all(reader->arena, &origin->values, &values);
    if (values.count > 0)
        strings_add(reader->arena, &origin->attributes, attribute);
    if (!is_text || !parse_values(reader, row, attribute, &values, why))
        return FAIL_AT(why, "%s", attribute);
    return true;
}

static void disable_by_condition(struct reader *reader)
{
    struct origin *origin = &reader->recipient->origins[SETTING_STATUS];

    reader->recipient->settings.status = ACCOUNT_DISABLED;
    strings_add(reader->arena, &origin->attributes, "conditions.status");
    strings_add(reader->arena, &origin->values, "disabled");
}

/* A setting with one value takes it from the first of its attributes that the entry has. */
static bool read_setting(struct reader *reader, size_t row, struct outcome *why)
{
    const struct mapping *mapping = &reader->config->mappings[row];
    struct recipient *recipient = reader->recipient;
    const struct strings *values = &recipient->origins[row].values;
    bool takes_many = setting_table[row].traits & SETTING_MANY;
    bool has_entry = recipient->entry->count > 0;

    if (row == SETTING_STATUS && has_entry &&
        !meets_condition(recipient->entry, mapping->condition)) {
        disable_by_condition(reader);
        return true;
    }
    reader->good_values = 0;
    for (size_t i = 0; i < mapping->attributes.count; i++) {
        if (values->count > 0 && !takes_many)
            break;
        if (!read_attribute(reader, row, i, why))
            return false;
    }
    /* Without any of its values, a rule would let everybody in. */
    if ((setting_table[row].traits & SETTING_RULE) && values->count > 0 && reader->good_values == 0)
        return FAIL_AT(why, "%s",
                       strings_join(reader->arena, &recipient->origins[row].attributes, ", "));
    if (values->count > 0)
        return true;
    if (row == SETTING_ALLOWED_SENDERS && meets_condition(recipient->entry, mapping->condition))
        EACH (attribute, &mapping->attributes)
            if (entry_has_nocase(recipient->entry, *attribute, ""))
                return FAIL_SETTING(why, "%s: the value is blank", *attribute);
    /* A quota such as 1000000S,1000C has given it already. */
    if (row == SETTING_QUOTA_MESSAGES && recipient->settings.quota_messages > 0)
        return true;
    return mapping_apply_default(reader->config, reader->arena, row, &recipient->settings, why);
}

static bool has_class(const struct entry *entry, const struct strings *classes)
{
    EACH (class, classes)
        if (entry_has_nocase(entry, "objectClass", *class))
            return true;
    return false;
}

/* [defaults] and mailbox.path are meant for people. Nobody would read a group's mailbox. */
static void make_group(struct recipient *recipient)
{
    recipient->is_group = true;
    if (!recipient_asks_for_mailbox(recipient))
        recipient->settings.delivery = DELIVERY_FORWARD;
}

static void classify(struct recipient *recipient, const struct config *config)
{
    const char *people[] = {"person", "organizationalPerson", "inetOrgPerson", "posixAccount",
                            "user"};

    recipient->is_person = has_class(recipient->entry, &(struct strings){people, COUNT(people)});
    if (recipient->is_person)
        return;
    if (recipient->origins[SETTING_MEMBERS].values.count > 0 ||
        has_class(recipient->entry, &config->directory.group_classes))
        make_group(recipient);
}

/* A user's own filter could mail the whole directory, or probe it. */
static void drop_urls(struct reader *reader, size_t row, struct strings *targets)
{
    struct strings all = *targets;

    *targets = (struct strings){0};
    EACH (target, &all) {
        if (target_kind(*target) != TARGET_URL)
            strings_add(reader->arena, targets, *target);
        else
            pass_over(reader,
                      arena_format(reader->arena, "%s: a URL is not followed in a user's entry",
                                   setting_attributes(reader->arena, reader->config, row)));
    }
}

static bool read_settings(struct reader *reader, const struct entry *entry, struct outcome *why)
{
    struct recipient *recipient = reader->recipient;

    *recipient = (struct recipient){
        entry, .origins = arena_alloc(reader->arena, setting_count * sizeof(struct origin))};
    for (size_t row = 0; row < setting_count; row++) {
        recipient->settings_read++;
        if (read_setting(reader, row, why))
            continue;
        if (!(setting_table[row].traits & SETTING_COURTESY))
            return recipient_blame(recipient, why);
        recipient->bad_traits |= setting_table[row].traits;
        log_warning(reader->log, "%s: %s", entry->dn, why->text);
    }
    if (reader->config->directory.netscape_text)
        netscape_text_read(reader->arena, &recipient->settings);
    classify(recipient, reader->config);
    recipient->is_users =
        recipient->is_person || (recipient->settings.logins.count > 0 && !recipient->is_group);
    if (recipient->is_users) {
        drop_urls(reader, SETTING_FORWARD, &recipient->settings.forward);
        drop_urls(reader, SETTING_MEMBERS, &recipient->settings.members);
    }
    return true;
}

bool recipient_peek(struct recipient *recipient, struct arena *arena, const struct config *config,
                    const struct entry *entry)
{
    struct log unheard = log_new(arena);
    struct reader reader = {recipient, arena, config, &unheard};
    struct outcome ignored;

    if (read_settings(&reader, entry, &ignored))
        return true;
    if (recipient->settings_read <= SETTING_STATUS)
        read_setting(&reader, SETTING_STATUS, &ignored);
    return false;
}

static void apply_expansion(struct reader *reader, const struct expansion *expansion)
{
    struct recipient *recipient = reader->recipient;
    struct settings *settings = &recipient->settings;
    bool had_mailbox_only = settings->delivery == 0 && !settings_send_on(settings);

    settings->forward = expansion->forward;
    settings->members = expansion->members;
    EACH (fault, &expansion->faults)
        pass_over(reader, *fault);
    EACH (note, &expansion->notes)
        pass_over(reader, *note);
    if (expansion->is_group && !recipient->is_person)
        make_group(recipient);
    /* Whoever names an entry in member_of does not take its own copy away. */
    if (had_mailbox_only && (recipient->is_person || settings->store != NULL))
        settings->delivery = DELIVERY_MAILBOX;
    if (expansion->leads_back)
        settings->delivery |= DELIVERY_MAILBOX;
}

static bool is_handled_here(const struct recipient *recipient, const struct config *config)
{
    const struct settings *settings = &recipient->settings;

    if (settings->status != ACCOUNT_ACTIVE || settings->routing_address != NULL)
        return false;
    return settings->host == NULL || config_is_local_host(config, settings->host);
}

/* An entry that was meant to pass its mail on waits. Any other keeps it, whatever it says. */
static bool settle_without_targets(struct reader *reader, struct outcome *why)
{
    struct recipient *recipient = reader->recipient;
    const struct origin *origins = recipient->origins;
    bool has_values =
        origins[SETTING_FORWARD].values.count + origins[SETTING_MEMBERS].values.count > 0;
    bool is_meant_to_pass_on = has_values || recipient->is_group;

    if (recipient->is_group && !has_values && recipient_asks_for_mailbox(recipient))
        is_meant_to_pass_on = false;
    if (!is_meant_to_pass_on) {
        recipient->settings.delivery |= DELIVERY_MAILBOX;
        return true;
    }
    recipient->settings.delivery |= DELIVERY_FORWARD;
    if (!is_handled_here(recipient, reader->config))
        return true;
    if (recipient->bad_target != NULL)
        outcome_set(why, "4.3.5", "%s", recipient->bad_target);
    else
        outcome_set(why, "4.3.5", "%s: it has nobody to pass mail on to, and no mailbox",
                    setting_attributes(reader->arena, reader->config, SETTING_MEMBERS));
    return recipient_blame(recipient, why);
}

static bool settle_targets(struct reader *reader, struct outcome *why)
{
    struct recipient *recipient = reader->recipient;
    struct settings *settings = &recipient->settings;

    if (recipient->entry->expansion != NULL)
        apply_expansion(reader, recipient->entry->expansion);
    if (reader->passed_over > NAMED_IN_LOG)
        log_pair(reader->log, "passed_over",
                 arena_format(reader->arena, "%zu", reader->passed_over));
    if (settings->status == ACCOUNT_DISABLED)
        settings->forward = settings->members = (struct strings){0};
    if (targets_have_reference(&settings->forward) || targets_have_reference(&settings->members))
        return FAIL_SETTING(why, "the lookup service did not expand the recipient's members: give "
                                 "it the agent's configuration, and reload it");
    if (settings_send_on(settings) || (settings->delivery & DELIVERY_MAILBOX))
        return true;
    return settle_without_targets(reader, why);
}

static bool find_store(const struct reader *reader, const char **path, struct outcome *why)
{
    const struct config *config = reader->config;
    const char *store = reader->recipient->settings.store, *home = "";

    if (store[0] == '~' &&
        !mailbox_path_expand(reader->arena, config->mailbox.home, reader->recipient->entry,
                             config->site.hostname, &home, why))
        return FAIL_AT(why, "mailbox.home");
    *path = arena_format(reader->arena, "%s%s", home, store + (store[0] == '~'));
    return mailbox_path_check(*path, why) ||
           FAIL_AT(why, "%s", setting_attributes(reader->arena, config, SETTING_STORE));
}

static bool find_path(const struct reader *reader, const char **path, struct outcome *why)
{
    const struct config *config = reader->config;
    struct recipient *recipient = reader->recipient;

    recipient->mailbox_from_entry = true;
    if (recipient->settings.store != NULL)
        return find_store(reader, path, why);

    const char *pattern =
        mailbox_path_choose(reader->arena, config->mailbox.path, recipient->entry);
    recipient->mailbox_from_entry = pattern[0] == '{';
    return mailbox_path_expand(reader->arena, pattern, recipient->entry, config->site.hostname,
                               path, why) ||
           FAIL_AT(why, "mailbox.path");
}

/* Not every entry needs a mailbox, so its lack is a failure only for the step that wants one. */
static void find_mailbox(const struct reader *reader)
{
    struct recipient *recipient = reader->recipient;
    const char *path;

    if (!find_path(reader, &path, &recipient->no_mailbox)) {
        recipient_blame(recipient, &recipient->no_mailbox);
        return;
    }

    struct strings components = strings_split(reader->arena, path, "/");
    recipient->mailbox = arena_format(reader->arena, "%s%s", path[0] == '/' ? "/" : "",
                                      strings_join(reader->arena, &components, "/"));
}

bool recipient_read(struct recipient *recipient, struct arena *arena, const struct config *config,
                    const struct entry *entry, struct log *log, struct outcome *why)
{
    struct reader reader = {recipient, arena, config, log};

    if (!read_settings(&reader, entry, why))
        return false;
    if (!entry->is_bare && !settle_targets(&reader, why))
        return false;
    find_mailbox(&reader);
    return true;
}
