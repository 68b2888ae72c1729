#include "lda/directory/recipient.h"

#include <string.h>
#include <unistd.h>

#include "lda/config/mailbox_path.h"
#include "lda/config/mapping.h"

bool recipient_blame(const struct recipient *recipient, struct outcome *why)
{
    outcome_locate(why, RECIPIENT_BLAMED);
    if (recipient->entry != NULL)
        outcome_set_detail(why, "%s", recipient->entry->dn);
    return false;
}

static bool read_values(struct recipient *recipient, struct arena *arena,
                        const struct config *config, size_t row, const char *attribute,
                        const struct strings *values, struct log *log, struct outcome *why)
{
    const struct setting *setting = &setting_table[row];
    struct value value = {.arena = arena, .hostname = config->site.hostname};

    EACH (text, values)
        if (!(setting->traits & SETTING_MANY) && strcmp(*text, values->items[0]) != 0)
            return FAIL_SETTING(why, "there are several values where one is allowed");
    EACH (text, values) {
        value.text = *text;
        if (setting_parse(setting, value, &recipient->settings, why))
            continue;
        if (!(setting->traits & SETTING_TARGETS))
            return false;
        recipient->has_bad_target = true;
        recipient->bad_target = arena_format(arena, "%s: %s", attribute, why->text);
        log_warning(log, "%s: %s", recipient->entry->dn, recipient->bad_target);
    }
    return true;
}

/* A setting with one value takes it from the first of its attributes that the entry has. */
static bool read_setting(struct recipient *recipient, struct arena *arena,
                         const struct config *config, size_t row, struct log *log,
                         struct outcome *why)
{
    const struct mapping *mapping = &config->mappings[row];
    struct origin *origin = &recipient->origins[row];

    for (size_t i = 0; i < mapping->attributes.count &&
                       (origin->values.count == 0 || (setting_table[row].traits & SETTING_MANY));
         i++) {
        struct strings raw = {0}, values = {0};
        bool ok = entry_strings(arena, recipient->entry, mapping->attributes.items[i], &raw, why);

        EACH (value, &raw) {
            const char *translated = mapping_translate(arena, mapping, i, *value);

            if (translated != NULL)
                strings_add(arena, &values, translated);
        }
        EACH (value, &values)
            strings_add(arena, &origin->values, *value);
        if (values.count > 0)
            strings_add(arena, &origin->attributes, mapping->attributes.items[i]);
        if (!ok || !read_values(recipient, arena, config, row, mapping->attributes.items[i],
                                &values, log, why))
            return FAIL_AT(why, "%s", mapping->attributes.items[i]);
    }
    return origin->values.count > 0 ||
           mapping_apply_default(config, arena, row, &recipient->settings, why);
}

/* Not every entry needs a mailbox, so its lack is a failure only for the step that wants one. */
static void find_mailbox(struct recipient *recipient, struct arena *arena,
                         const struct config *config)
{
    const char *path = recipient->settings.store;
    struct outcome *why = &recipient->no_mailbox;

    recipient->mailbox_from_entry = path != NULL || config->mailbox.path[0] == '{';
    if (path != NULL ? !mailbox_path_check(path, why)
                     : !mailbox_path_expand(arena, config->mailbox.path, recipient->entry,
                                            config->site.hostname, &path, why)) {
        outcome_locate(why, "%s",
                       path != NULL ? setting_attributes(arena, config, SETTING_STORE)
                                    : "mailbox.path");
        recipient_blame(recipient, why);
        return;
    }

    struct strings components = strings_split(arena, path, "/");
    recipient->mailbox = arena_format(arena, "%s%s", path[0] == '/' ? "/" : "",
                                      strings_join(arena, &components, "/"));
}

bool recipient_read(struct recipient *recipient, struct arena *arena, const struct config *config,
                    const struct entry *entry, struct log *log, struct outcome *why)
{
    *recipient = (struct recipient){
        entry, .origins = arena_alloc(arena, setting_count * sizeof(struct origin))};
    for (size_t row = 0; row < setting_count; row++) {
        recipient->settings_read++;
        if (read_setting(recipient, arena, config, row, log, why))
            continue;
        if (!(setting_table[row].traits & SETTING_COURTESY))
            return recipient_blame(recipient, why);
        recipient->bad_traits |= setting_table[row].traits;
        log_warning(log, "%s: %s", entry->dn, why->text);
    }
    /* It was meant to pass its mail on, so nobody would look in a mailbox. */
    if (recipient->has_bad_target && !settings_send_on(&recipient->settings) &&
        !(recipient->settings.delivery & DELIVERY_MAILBOX)) {
        outcome_set(why, "4.3.5", "%s", recipient->bad_target);
        return recipient_blame(recipient, why);
    }
    find_mailbox(recipient, arena, config);
    return true;
}

bool recipient_has_address(const struct recipient *recipient, const char *address)
{
    return equal_nocase(recipient->found_as, address) ||
           strings_have_nocase(&recipient->settings.addresses, address);
}

bool recipient_owns(const struct recipient *recipient, const char *address)
{
    return recipient_has_address(recipient, address) ||
           strings_have_nocase(&recipient->own_targets, address);
}

bool recipient_mailbox_is_barred(const struct recipient *recipient)
{
    return recipient->mailbox != NULL && recipient->mailbox_from_entry && geteuid() == 0;
}

static bool same_set(const struct strings *a, const struct strings *b)
{
    EACH (item, a)
        if (!strings_have_nocase(b, *item))
            return false;
    return a->count == b->count;
}

bool recipients_agree(const struct config *config, const struct recipient *a,
                      const struct recipient *b)
{
    bool same_mailbox = a->mailbox == NULL || b->mailbox == NULL
                            ? a->mailbox == b->mailbox
                            : strcmp(a->mailbox, b->mailbox) == 0;

    /* Mail that is routed on never reaches a mailbox here. */
    return (same_mailbox ||
            (a->settings.host != NULL && !config_is_local_host(config, a->settings.host)) ||
            a->settings.routing_address != NULL) &&
           equal_nocase(a->settings.host, b->settings.host) &&
           equal_nocase(a->settings.routing_address, b->settings.routing_address) &&
           a->settings.delivery == b->settings.delivery &&
           same_set(&a->settings.forward, &b->settings.forward) &&
           same_set(&a->settings.members, &b->settings.members) &&
           same_set(&a->settings.newsgroups, &b->settings.newsgroups) &&
           equal_nocase(a->settings.gateway_address, b->settings.gateway_address);
}
