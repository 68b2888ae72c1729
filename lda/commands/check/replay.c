/* Puts a user's newest messages, and some made for their addresses, to both programs. */
#include "lda/commands/check/check_dovecot.h"

#include <fcntl.h>
#include <fts.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lda/commands/check/sieve_test.h"
#include "lda/delivery/order/order.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/maildir/mailbox.h"
#include "lda/system/child.h"
#include "lda/system/file.h"

enum { MADE_OF_A_KIND = 5 };

struct replay {
    struct check *check;
    struct delivery *found; /* has only found the recipient */
    struct identity owner;
    struct sieve_test test;
};

/* Root reads nothing of a user's. Anybody else has only their own rights to lend. */
static bool borrow(const struct replay *replay, struct outcome *why)
{
    return getuid() != 0 || identity_borrow(replay->owner, why);
}

static void give_back(void)
{
    if (getuid() == 0)
        identity_give_back();
}

/* A Maildir's file names start with the time of arrival. */
static int newest_first(const void *a, const void *b)
{
    return strverscmp(strrchr(*(char *const *)b, '/'), strrchr(*(char *const *)a, '/'));
}

static struct strings list_messages(struct arena *arena, const char *mailbox)
{
    char *roots[] = {arena_string(arena, mailbox), NULL};
    FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR | FTS_NOSTAT, NULL);
    struct strings paths = {0};

    if (walk == NULL)
        return paths;
    for (const FTSENT *file; (file = fts_read(walk)) != NULL;) {
        const char *folder = file->fts_level > 1 ? file->fts_parent->fts_name : "";
        bool is_file = file->fts_info == FTS_NSOK || file->fts_info == FTS_F;

        if (is_file && (strcmp(folder, "cur") == 0 || strcmp(folder, "new") == 0))
            strings_add(arena, &paths, arena_string(arena, file->fts_path));
    }
    fts_close(walk);
    if (paths.count > 1)
        qsort(paths.items, paths.count, sizeof *paths.items, newest_first);
    return paths;
}

/* As Dovecot's settings name them, whatever Doorstep's say. */
static bool list_scripts(struct replay *replay, const char *own, struct outcome *why)
{
    const struct config *theirs = &replay->test.doveadm->import->config;
    struct strings *scripts = &replay->test.scripts;

    EACH (place, &theirs->sieve.before)
        scripts_list_place(replay->found, "sieve.before", *place, scripts, why);
    if (own == NULL || access(own, F_OK) != 0)
        own = theirs->sieve.fallback;
    if (own != NULL && access(own, F_OK) == 0)
        strings_add(replay->found->arena, scripts, own);
    EACH (place, &theirs->sieve.after)
        scripts_list_place(replay->found, "sieve.after", *place, scripts, why);
    return replay->test.doveadm->import->is_valid ||
           FAIL(why, "4.3.5", "Dovecot's settings cannot be imported");
}

/* Each address, and the first one with each detail that ends a line of the script with :detail. */
static struct strings addresses_to_try(struct delivery *found)
{
    struct arena *arena = found->arena;
    const char *delimiter = found->config->site.delimiter;
    struct strings addresses = {0}, lines = {0};
    struct sieve_source script;
    struct outcome ignored;

    EACH (address, &found->recipient.settings.addresses)
        if (**address != '@' && addresses.count < MADE_OF_A_KIND)
            strings_add(arena, &addresses, *address);
    if (addresses.count == 0 || delimiter == NULL || delimiter[0] == '\0')
        return addresses;
    if (scripts_load_own(found, &script, &ignored) && script.text != NULL)
        lines = strings_split(arena, script.text, "\n");

    struct address first = address_split(arena, addresses.items[0]);
    size_t limit = addresses.count + MADE_OF_A_KIND;
    EACH (line, &lines) {
        const char *test = strstr(*line, ":detail");
        struct strings words = strings_split(arena, test != NULL ? test : "", "\"{;");

        /* :detail "to" "DETAIL" */
        if (words.count > 3 && first.domain != NULL && addresses.count < limit)
            strings_add(arena, &addresses,
                        arena_format(arena, "%s%c%s@%s", first.local, delimiter[0], words.items[3],
                                     first.domain));
    }
    return addresses;
}

static struct verdict verdict_of(const struct delivery *delivery)
{
    const struct sieve_result *script = &delivery->plan.script;
    const struct outcome *outcome = &delivery->outcome;
    struct verdict ours = {.rules = *delivery->rules, .error = delivery->plan.script_error};
    struct arena *arena = delivery->arena;
    struct strings others = {0};

    EACH (action, &delivery->plan)
        if (action->kind == ACTION_STORE)
            verdict_add(&ours, arena, NULL, action->folder->name, action->flags);
    EACH (address, &script->redirects)
        strings_add(arena, &others,
                    arena_format(arena, "redirect to <%s>", lower_case(arena, *address)));
    if (script->vacation != NULL)
        strings_add(arena, &others, "vacation");
    if (script->notifications.count > 0)
        strings_add(arena, &others, "notify");
    if (script->pipes.count > 0)
        strings_add(arena, &others, "pipe");
    /* sieve-test does not look at the quota. */
    if (script->rejection != NULL)
        strings_add(arena, &others, "reject");
    else if (!outcome_is_success(outcome) && outcome->cause != CAUSE_MAILBOX_FULL)
        strings_add(arena, &others,
                    arena_format(arena, "answer %s %s", outcome->status, outcome->text));
    EACH (other, &others)
        verdict_add(&ours, arena, *other, NULL, (struct strings){0});
    EACH (rule, &ours.rules) {
        char *place = basename(arena_string(arena, rule->value));
        const char *suffix = strstr(place, ".sieve:");

        rule->value = place;
        if (suffix != NULL)
            rule->value = arena_format(arena, "%.*s%s", (int)(suffix - place), place,
                                       suffix + strlen(".sieve"));
    }
    return ours;
}

/* The envelope is what the message's first fields say. A dry run, as "-f -d -a" would make it. */
static bool rehearse_message(struct replay *replay, struct delivery *delivery, struct outcome *why)
{
    const struct config *config = replay->check->config;
    struct sieve_test *test = &replay->test;
    struct envelope *envelope = &delivery->envelope;
    struct arena *arena = delivery->arena;
    const struct header *leading = &delivery->message->leading;
    struct envelope_claims claims = {.destination = test->user};

    claims.original = header_text(arena, leading, "X-Original-To");
    if (claims.original == NULL)
        claims.original = header_text(arena, leading, "Delivered-To");
    if (!envelope_build(envelope, arena, &claims, delivery->message, why))
        return false;
    if (envelope->sender[0] == '\0')
        envelope->sender = arena_format(arena, "MAILER-DAEMON@%s", config->site.hostname);
    delivery->config = config;
    delivery->directory = replay->found->directory;
    delivery->is_dry_run = true;
    if (!delivery_find_recipient(delivery)) {
        *why = delivery->outcome;
        return false;
    }
    test->sender = envelope->sender;
    test->recipient = envelope->original.address;
    test->kept_in = "INBOX";
    if (test->doveadm->import->config.mappings[SETTING_DETAIL_FOLDERS].fallback.value != NULL &&
        delivery->recipient.detail != NULL && delivery->recipient.detail[0] != '\0')
        test->kept_in = delivery->recipient.detail;
    if (!borrow(replay, why))
        return false;
    delivery_carry_out(delivery);
    give_back();
    return true;
}

/* Those of "some" that "others" lacks. */
static struct pairs only_in(struct arena *arena, struct pairs some, struct pairs others)
{
    struct pairs only = {0};

    EACH (one, &some) {
        bool is_shared = false;

        EACH (other, &others)
            is_shared |=
                strcmp(one->name, other->name) == 0 && strcmp(one->value, other->value) == 0;
        if (!is_shared)
            *PUSH(arena, &only) = *one;
    }
    return only;
}

static const char *in_words(struct arena *arena, struct pairs pairs, const char *link,
                            const char *none)
{
    struct strings words = {0};

    EACH (pair, &pairs)
        strings_add(arena, &words,
                    arena_format(arena, "%s%s%s", pair->name, pair->value[0] != '\0' ? link : "",
                                 pair->value));
    return words.count > 0 ? strings_join(arena, &words, " and ") : none;
}

static const char *describe(struct arena *arena, const struct verdict *verdict)
{
    const char *actions = in_words(arena, verdict->actions, " with the flags ", "discard it");

    if (verdict->error == NULL)
        return actions;
    return arena_format(arena, "%s after an error (%s)", actions, verdict->error);
}

/* A script that fails in both programs is no difference. */
static void compare(const struct replay *replay, struct arena *arena, const char *label,
                    const struct verdict *theirs, const struct verdict *ours)
{
    struct pairs missed = only_in(arena, theirs->rules, ours->rules);
    struct pairs added = only_in(arena, ours->rules, theirs->rules);
    size_t differences = only_in(arena, theirs->actions, ours->actions).count +
                         only_in(arena, ours->actions, theirs->actions).count;

    if (theirs->error != NULL && ours->error != NULL)
        return;
    if (differences == 0)
        return;
    if (missed.count + added.count == 0) {
        missed = theirs->rules;
        added = ours->rules;
    }
    check_fault(replay->check, "replay",
                "correct the setting or the rule; \"doorstep explain\" shows Doorstep's reasons",
                "%s: %s: Dovecot would %s, by %s; Doorstep would %s, by %s", replay->test.user,
                label, describe(arena, theirs),
                in_words(arena, missed, " at ", "no rule of its own"), describe(arena, ours),
                in_words(arena, added, " at ", "no rule of its own"));
}

static bool replay_file(struct replay *replay, const char *label, struct outcome *why)
{
    struct arena arena = {0};
    struct message message = {.content.fd = -1};
    struct verdict ours, theirs;
    struct delivery delivery;
    struct pairs rules = {0};

    delivery_start(&delivery, &arena);
    delivery.message = &message;
    delivery.rules = &rules;

    bool ok = message_receive(&message, &arena, input_from_file(&replay->test.message), why);
    if (ok && message.header_length == 0)
        ok = FAIL(why, "4.3.0", "it has no header, and may be compressed");
    ok = ok && rehearse_message(replay, &delivery, why);
    if (ok) {
        ours = verdict_of(&delivery);
        ok = sieve_test_ask(&replay->test, &arena, &theirs, why);
    }
    if (ok)
        compare(replay, &arena, label, &theirs, &ours);
    delivery_end(&delivery);
    message_close(&message);
    arena_free(&arena);
    return ok;
}

static bool open_stored(struct replay *replay, const char *path, struct outcome *why)
{
    int *fd = &replay->test.message;
    struct stat status;

    if (!borrow(replay, why))
        return false;
    *fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

    bool ok = (*fd >= 0 && fstat(*fd, &status) == 0) || FAIL_ERRNO(why, "cannot open it");
    give_back();
    return ok && (S_ISREG(status.st_mode) || FAIL(why, "4.3.0", "it is no plain file"));
}

static bool make_message(struct replay *replay, const char *address, struct outcome *why)
{
    const char *text =
        arena_format(replay->found->arena,
                     "Return-Path: <replay@example.org>\nX-Original-To: %s\n"
                     "From: <replay@example.org>\nTo: <%s>\nSubject: Hello\n\nHello.\n",
                     address, address);
    int *fd = &replay->test.message;

    return child_open_file(fd, why) && file_write(*fd, bytes_of(text), "a message", why) &&
           (lseek(*fd, 0, SEEK_SET) == 0 || FAIL_ERRNO(why, "cannot rewind a message"));
}

static void replay_one(struct replay *replay, const char *label, bool is_open, struct outcome *why)
{
    struct check *check = replay->check;

    if (is_open && replay_file(replay, label, why))
        check->replayed++;
    else
        check_warn(check, "not-replayed", "try such a message by hand, with sieve-test and explain",
                   "%s, %s: %s", replay->test.user, label, why->text);
    file_drop(&replay->test.message);
    check_show_progress(check, check->replayed, "messages replayed");
}

void replay_user(struct check *check, const struct doveadm *doveadm, struct delivery *delivery,
                 const char *name, const struct user_view *theirs)
{
    struct replay replay = {check, delivery, .test = {doveadm, name, .message = -1}};
    struct arena *arena = delivery->arena;
    struct strings stored = {0}, addresses = {0};
    struct outcome why;

    bool ok = identity_find(theirs->owner, &replay.owner, &why) && borrow(&replay, &why);
    if (ok) {
        ok = list_scripts(&replay, theirs->script, &why);
        addresses = addresses_to_try(delivery);
        if (theirs->path != NULL && check->replay > 0)
            stored = list_messages(arena, theirs->path);
        give_back();
    }
    if (!ok) {
        check_fault(check, "replay", "mend the other faults first", "%s: %s", name, why.text);
        return;
    }
    for (size_t i = 0; i < stored.count && i < check->replay; i++)
        replay_one(&replay, stored.items[i], open_stored(&replay, stored.items[i], &why), &why);
    EACH (address, &addresses)
        replay_one(&replay, arena_format(arena, "a message made for %s", *address),
                   make_message(&replay, *address, &why), &why);
}
