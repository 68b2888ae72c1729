#include "lda/directory/roster.h"

#include <string.h>

#include "lda/config/target.h"
#include "lda/directory/dn.h"

static bool uses_member_of(const struct roster *roster)
{
    return roster->config->mappings[SETTING_MEMBER_OF].attributes.count > 0;
}

void roster_fault(struct roster *roster, const char *target, const char *complaint)
{
    struct arena *arena = roster->arena;
    struct expansion *result = roster->result;

    /* What is wrong with a group inside this one is not this one's fault. */
    strings_add(arena, roster->is_first_level ? &result->faults : &result->notes,
                arena_format(arena, "%s: \"%s\" %s",
                             setting_attributes(arena, roster->config, roster->setting), target,
                             complaint));
}

void roster_note(struct roster *roster, const char *dn, const char *complaint)
{
    strings_add(roster->arena, &roster->result->notes,
                arena_format(roster->arena, "%s %s, and is passed over", dn, complaint));
}

/* RFC 4517 section 3.3.21: a value of uniqueMember may end in an identifier, such as #'0101'B. */
static const char *without_identifier(struct arena *arena, const char *dn)
{
    const char *mark = strrchr(dn, '#');

    if (mark == NULL || mark[1] != '\'' || strcmp(mark + 2 + strspn(mark + 2, "01"), "'B") != 0)
        return dn;
    return arena_copy(arena, dn, (size_t)(mark - dn));
}

static void add_once(struct roster *roster, struct strings *list, const char *target)
{
    if (word_set_add(roster->arena, &roster->targets, target))
        strings_add(roster->arena, list, target);
}

static void ask_for_dn(struct roster *roster, const char *dn)
{
    const char *normal = dn_normal(roster->arena, without_identifier(roster->arena, dn));

    if (normal == NULL)
        roster_fault(roster, dn, "is not a DN");
    else
        add_once(roster, &roster->next.dns, normal);
}

void roster_ask(struct roster *roster, const char *target)
{
    target = arena_string(roster->arena, target);
    switch (target_kind(target)) {
    case TARGET_ADDRESS:
        add_once(roster, &roster->next.addresses, target);
        break;
    case TARGET_DOMAIN:
        if (roster->is_first_level)
            roster_give(roster, target);
        break;
    case TARGET_DN:
        ask_for_dn(roster, target);
        break;
    case TARGET_LOGIN:
        add_once(roster, &roster->next.logins, target);
        break;
    case TARGET_URL:
        add_once(roster, &roster->next.urls, target);
        break;
    }
}

void roster_give(struct roster *roster, const char *address)
{
    struct expansion *result = roster->result;

    address = arena_string(roster->arena, address);
    word_set_add(roster->arena, &roster->reached, address);
    if (word_set_add(roster->arena, &roster->given, address))
        strings_add(roster->arena,
                    roster->setting == SETTING_FORWARD ? &result->forward : &result->members,
                    address);
}

static void add_candidate(struct roster *roster, const char *address, struct strings names)
{
    if (!uses_member_of(roster)) {
        roster_give(roster, address);
        return;
    }
    if (address != NULL)
        address = arena_string(roster->arena, address);
    *PUSH(roster->arena, &roster->next.candidates) = (struct candidate){address, names};
}

void roster_offer(struct roster *roster, const char *address)
{
    struct strings names = {0};

    /* A group without an entry is known only by its address. */
    if (recipient_has_address(roster->top, address) && !roster->is_first_level)
        return;
    strings_add(roster->arena, &names, address);
    add_candidate(roster, address, names);
}

static void take_targets(struct roster *roster, const struct recipient *recipient)
{
    const struct settings *settings = &recipient->settings;
    bool is_first_level = roster->is_first_level;

    roster->is_first_level = false;
    if (recipient->has_bad_target)
        strings_add(
            roster->arena, &roster->result->notes,
            arena_format(roster->arena, "%s: %s", recipient->entry->dn, recipient->bad_target));
    if (settings->routing_address != NULL) {
        roster_ask(roster, settings->routing_address);
    } else {
        EACH (target, &settings->forward)
            roster_ask(roster, *target);
        EACH (target, &settings->members)
            roster_ask(roster, *target);
    }
    roster->is_first_level = is_first_level;
    if (!uses_member_of(roster))
        return;

    struct strings names = member_names(roster->arena, recipient);
    EACH (name, &names)
        strings_add(roster->arena, &roster->next.groups, *name);
}

/* A circle of groups just ends. An entry that names itself, or a person, keeps a copy. */
static void take_top(struct roster *roster, const char *written)
{
    const struct recipient *top = roster->top;
    bool is_group = top->is_group || roster->result->is_group;

    if (roster->is_first_level && written != NULL) {
        roster_give(roster, written);
        return;
    }
    if (top->is_person)
        roster->result->leads_back = true;
    if (roster->is_first_level && !is_group)
        roster->result->leads_back = true;
}

static void take_alias(struct roster *roster, const struct member *member, const char *address)
{
    struct arena *arena = roster->arena;
    struct strings targets = settings_targets(arena, &member->recipient.settings);

    *PUSH(arena, &roster->aliases) =
        (struct equation){arena_string(arena, address), arena_string(arena, targets.items[0])};
}

void roster_give_aliases(struct roster *roster)
{
    EACH (alias, &roster->aliases) {
        if (word_set_find(&roster->reached, alias->left) != NULL)
            continue;
        if (word_set_add(roster->arena, &roster->reached, alias->right))
            roster_give(roster, alias->left);
    }
    roster->aliases.count = 0;
}

static void take_addressee(struct roster *roster, const struct member *member, const char *address)
{
    struct strings names = member_names(roster->arena, &member->recipient);

    EACH (name, &names)
        word_set_add(roster->arena, &roster->reached, *name);
    if (member->kind == MEMBER_MAYBE_GROUP)
        add_candidate(roster, address, names);
    else
        roster_give(roster, address);
}

void roster_take(struct roster *roster, const struct member *member, const char *written)
{
    const char *address = written != NULL ? written : member->address;
    const char *dn = member->recipient.entry->dn;

    if (equal_nocase(member->key, roster->top_key)) {
        take_top(roster, written);
        return;
    }
    if (!word_set_add(roster->arena, &roster->entries, arena_string(roster->arena, member->key)))
        return;
    if (member->kind == MEMBER_GROUP)
        take_targets(roster, &member->recipient);
    else if (member->kind == MEMBER_DISABLED && written == NULL)
        roster_note(roster, dn, "is disabled");
    else if (member->kind == MEMBER_MAYBE_GROUP && address == NULL && uses_member_of(roster))
        add_candidate(roster, NULL, member_names(roster->arena, &member->recipient));
    else if (address == NULL)
        roster_note(roster, dn, "has no address");
    else if (member->kind == MEMBER_ALIAS)
        take_alias(roster, member, address);
    else
        take_addressee(roster, member, address);
}
