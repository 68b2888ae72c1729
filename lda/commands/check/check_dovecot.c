/* Who exists: every name of every entry is put to both programs, then every name of Dovecot's. */
#include "lda/commands/check/check_dovecot.h"

#include <pwd.h>
#include <string.h>
#include <unistd.h>

#include "lda/delivery/order/order.h"
#include "lda/graph/survey.h"

enum { NAMES_AT_ONCE = 200 };

/* An entry's addresses, and then its logins. Without a DN, one name that Dovecot listed. */
struct person {
    const char *dn;
    struct strings names;
    size_t addresses;
};

struct people {
    struct person *items;
    size_t count;
};

struct roll_call {
    struct check *check;
    struct doveadm doveadm;
    struct directory *directory;
    struct people people;
    json_t *seen; /* each name so far, in lower case */
    size_t asked, compared;
};

static bool is_new(struct roll_call *call, struct arena *scratch, const char *name)
{
    const char *key = lower_case(scratch, name);
    bool is_first = json_object_get(call->seen, key) == NULL;

    json_object_set_new_nocheck(call->seen, key, json_true());
    return is_first;
}

static void add_names(struct roll_call *call, struct arena *scratch, struct person *person,
                      const struct strings *names)
{
    struct arena *arena = call->check->arena;

    EACH (name, names) {
        if (**name == '@' || strings_have_nocase(&person->names, *name))
            continue;
        is_new(call, scratch, *name);
        strings_add(arena, &person->names, arena_string(arena, *name));
    }
}

static void visit(void *context, const struct surveyed *surveyed)
{
    const struct entry *entry = &surveyed->entry;
    struct roll_call *call = context;
    struct arena *arena = call->check->arena, scratch = {0};
    struct person *person = PUSH(arena, &call->people);
    struct recipient recipient;

    /* Whatever is wrong with the entry shows when it is looked up by name. */
    recipient_peek(&recipient, &scratch, call->check->config, entry);
    person->dn = arena_string(arena, entry->dn);
    add_names(call, &scratch, person, &recipient.settings.addresses);
    person->addresses = person->names.count;
    add_names(call, &scratch, person, &recipient.settings.logins);
    arena_free(&scratch);
}

/* As "doorstep -d NAME" would. */
static bool look_up(const struct roll_call *call, struct arena *arena, const char *name,
                    struct delivery *delivery)
{
    struct envelope_claims claims = {.destination = name};

    delivery_start(delivery, arena);
    delivery->config = call->check->config;
    delivery->directory = call->directory;
    return envelope_build(&delivery->envelope, arena, &claims, NULL, &delivery->outcome) &&
           delivery_find_recipient(delivery);
}

/* One of a person's names is enough for a replay. */
static void compare_found(struct roll_call *call, struct delivery *delivery, const char *name,
                          const struct user_view *theirs, bool is_first_name)
{
    compare_user(call->check, call->doveadm.import, delivery, name, theirs);
    if (call->check->replays && is_first_name && delivery->node.keeps_copy)
        replay_user(call->check, &call->doveadm, delivery, name, theirs);
}

/* Debian's stock passwd database has every account of the host, and most never get mail. */
static void blame_missing(struct roll_call *call, const char *name, const char *mailbox,
                          const struct outcome *answer)
{
    const struct strings *further = &call->doveadm.import->further_userdbs;
    bool is_account = strings_have_nocase(further, "passwd") && getpwnam(name) != NULL;
    bool has_mailbox = mailbox != NULL && access(mailbox, F_OK) == 0;
    const char *remedy = "correct directory.filter or directory.query, or the entry";

    if (further->count > 0)
        remedy = "give them an entry that directory.filter finds, or have the MTA leave their mail "
                 "with Dovecot";
    if (is_account && !has_mailbox)
        check_warn(call->check, "recipient", remedy,
                   "%s: only Dovecot knows this account of the host, which has no mailbox yet",
                   name);
    else
        check_fault(call->check, "recipient", remedy,
                    "%s: Dovecot knows this user, and Doorstep would answer: %s %s", name,
                    answer->status, answer->text);
}

static void compare_known(struct roll_call *call, struct arena *arena,
                          const struct dovecot_user *user, struct strings *mailboxes)
{
    struct user_view theirs = user_view_of(&call->doveadm, arena, user);
    struct delivery delivery;

    call->compared++;
    if (user->fields.count == 0)
        check_fault(call->check, "dovecot", "take the line break or tab out of the entry's values",
                    "%s: doveadm's answer cannot be read", user->name);
    else if (!look_up(call, arena, user->name, &delivery))
        blame_missing(call, user->name, theirs.path, &delivery.outcome);
    else
        compare_found(call, &delivery, user->name, &theirs, mailboxes->count == 0);
    if (theirs.path != NULL)
        strings_add(arena, mailboxes, theirs.path);
}

/* An alias that only Doorstep knows is no difference, if it leads to a mailbox that is read. */
static bool blame_unknown(struct roll_call *call, struct arena *arena, const char *name,
                          const struct strings *mailboxes)
{
    const struct recipient *recipient;
    struct delivery delivery;

    if (!look_up(call, arena, name, &delivery))
        return false;
    recipient = &delivery.recipient;
    if (recipient->settings.status != ACCOUNT_ACTIVE || recipient->mailbox == NULL)
        return false;
    if (!delivery.node.keeps_copy)
        return false;
    EACH (mailbox, mailboxes)
        if (is_same_path(arena, *mailbox, recipient->mailbox))
            return false;
    check_fault(call->check, "recipient", "correct directory.filter, mailbox.path or the entry",
                "%s: Dovecot does not know this user, and Doorstep would store in %s", name,
                recipient->mailbox);
    return true;
}

/* Logins count only at a site whose Dovecot knows none of the addresses. */
static void compare_person(struct roll_call *call, struct arena *arena, const struct person *person,
                           const struct dovecot_user *users)
{
    struct strings mailboxes = {0};
    size_t count = person->names.count;

    for (size_t i = 0; i < person->addresses; i++)
        if (users[i].is_known)
            count = person->addresses;
    for (size_t i = 0; i < count; i++) {
        if (users[i].has_failed) {
            check_fault(call->check, "dovecot",
                        "correct the entry; Dovecot's log says what it lacks",
                        "%s: Dovecot fails to look up this user", users[i].name);
            return;
        }
    }
    for (size_t i = 0; i < count; i++)
        if (users[i].is_known)
            compare_known(call, arena, &users[i], &mailboxes);
    for (size_t i = 0; i < count && person->dn != NULL; i++)
        if (!users[i].is_known && blame_unknown(call, arena, users[i].name, &mailboxes))
            break;
}

static bool compare_some(struct roll_call *call, struct people people, struct outcome *why)
{
    struct arena arena = {0};
    struct dovecot_users users = {0};
    size_t at = 0;

    EACH (person, &people)
        EACH (name, &person->names)
            PUSH(&arena, &users)->name = *name;

    if (users.count == 0)
        return true;

    bool ok = doveadm_describe(&call->doveadm, &arena, users, why);
    for (size_t i = 0; ok && i < people.count; i++) {
        check_progress(call->check, ++call->asked);
        compare_person(call, &arena, &people.items[i], users.items + at);
        at += people.items[i].names.count;
    }
    arena_free(&arena);
    return ok;
}

static bool compare_all(struct roll_call *call, struct outcome *why)
{
    for (size_t start = 0, end = 0; start < call->people.count; start = end) {
        for (size_t names = 0; end < call->people.count && names < NAMES_AT_ONCE; end++)
            names += call->people.items[end].names.count;
        if (!compare_some(call, (struct people){call->people.items + start, end - start}, why))
            return false;
    }
    return true;
}

static void add_dovecots_own(struct roll_call *call)
{
    struct arena *arena = call->check->arena;
    struct strings names;
    struct outcome why;
    const struct strings *further = &call->doveadm.import->further_userdbs;
    struct strings listing = strings_split(arena, "ldap passwd passwd-file sql", " ");

    EACH (driver, further)
        if (!strings_have_nocase(&listing, *driver))
            check_warn(call->check, "dovecot", "make sure that all who get mail have an entry",
                       "userdb %s may not list its users, so nobody was looked for there", *driver);
    if (!doveadm_list(&call->doveadm, arena, &names, &why)) {
        names.count = 0;
        if (further->count > 0)
            check_fault(call->check, "dovecot", "make doveadm user '*' work",
                        "those who are only in a further user database cannot be named: %s",
                        why.text);
    }
    if (names.count == 0)
        check_warn(
            call->check, "dovecot",
            "set Dovecot's iterate_filter and its attributes, so that doveadm user '*' works",
            "Dovecot lists no users, so those that only it knows were not looked for");
    for (size_t i = 0; i < names.count; i++)
        if (is_new(call, arena, names.items[i]))
            strings_add(arena, &PUSH(arena, &call->people)->names, names.items[i]);
}

static void compare_users(struct roll_call *call)
{
    struct check *check = call->check;
    size_t faults = json_array_size(check->faults);
    struct outcome why;

    if (!survey_recipients(check->arena, check->config, visit, call, &why)) {
        check_fault(check, "entries", "mend the directory first; \"check --entries\" says how",
                    "only %zu were read: %s", call->people.count, why.text);
        return;
    }
    add_dovecots_own(call);
    if (!compare_all(call, &why))
        check_fault(check, "dovecot", "start Dovecot, and run this as root", "%s", why.text);
    else if (call->compared == 0)
        check_fault(check, "dovecot", "correct directory.base and directory.filter",
                    "Dovecot knows none of the directory's %zu entries", call->people.count);
    else if (json_array_size(check->faults) == faults)
        check_pass(check, "dovecot",
                   "mailbox, owner, quota and script are the same for all %zu names that it knows",
                   call->compared);
    if (check->replays && check->replayed == 0)
        check_fault(check, "replay", "mend what the other findings name",
                    "no message was replayed");
    else if (check->replays && json_array_size(check->faults) == faults)
        check_pass(check, "replay", "both would do the same with %zu messages", check->replayed);
}

void check_dovecot(struct check *check, const char *file)
{
    struct import_request request = {file, check->protocol,
                                     check->config->serve.lmtp != NULL ? WAY_LMTP : WAY_LDA};
    struct import import;
    struct outcome why;

    if (!import_dovecot(&import, check->arena, request, &why)) {
        check_fault(check, "dovecot", "run this as root on Dovecot's host, and name its file", "%s",
                    why.text);
        return;
    }
    compare_rules(check, &import);

    struct roll_call call = {check,
                             {file, &import, user_view_texts(&import)},
                             directory_open(check->arena, check->config),
                             .seen = json_object()};
    compare_users(&call);
    call.directory->close(call.directory);
    json_decref(call.seen);
}
