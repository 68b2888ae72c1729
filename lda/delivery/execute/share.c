#include "lda/delivery/execute/share.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/delivery/execute/retry.h"
#include "lda/delivery/notify/dsn_duty.h"
#include "lda/delivery/resolve_sharer.h"

/* Those whose delivery cannot be recorded come last, and only if no retry is certain yet. */
enum pass { PASS_RECORDED, PASS_UNRECORDED, PASS_FORGET };

struct turn {
    const struct delivery *whole;
    const struct entry *entry;
    enum pass pass;
    bool is_in_child;
};

/* The first failure of each kind. One counts as none while its status is empty. */
struct tally {
    struct outcome deferral, refusal;
    size_t served;
};

static void start(struct delivery *own, const struct delivery *whole)
{
    delivery_start(own, whole->arena);
    own->config = whole->config;
    own->directory = whole->directory;
    own->message = whole->message;
    own->envelope = whole->envelope;
    own->envelope.notify = dsn_duty_without_success(whole->envelope.notify);
    own->folder = whole->folder;
    own->mta_reports_failure = true;
    own->is_resident = whole->is_resident;
    own->is_dry_run = whole->is_dry_run;
}

static void record_served(struct retry *retry)
{
    struct delivery *own = retry->delivery;
    const char *line = progress_line(own->arena, "share", "all");
    struct outcome why;

    if (!retry_prepare(retry, &why) ||
        !progress_append(&retry->progress, &(struct strings){&line, 1}, &why))
        log_warning(&own->log, "%s", why.text);
}

static void serve(struct retry *retry, enum pass pass)
{
    struct delivery *own = retry->delivery;

    if (retry->digest != NULL && progress_has(&retry->progress, "share", "all")) {
        outcome_set(&own->outcome, "2.0.0", "delivered by an earlier attempt");
        return;
    }

    bool is_served = delivery_plan(own) && delivery_execute(own);
    if (is_served && pass == PASS_RECORDED)
        record_served(retry);
    delivery_notify(own);
}

/* A refusal is the same in every pass, but a deferral may be new. */
static bool is_news(enum pass pass, const struct outcome *failure)
{
    if (pass == PASS_UNRECORDED)
        return !outcome_is_permanent(failure);
    return pass == PASS_RECORDED;
}

/* False if this pass has nothing to tell of the entry. */
static bool run_stages(struct delivery *own, const struct turn *turn)
{
    struct retry retry;

    if (!delivery_resolve_sharer(own, turn->entry) || !delivery_admit(own))
        return is_news(turn->pass, &own->outcome);
    /* Giving up root has cleared this. A child must not outlive a parent that has deferred. */
    if (turn->is_in_child)
        prctl(PR_SET_PDEATHSIG, SIGTERM);

    bool is_recorded = history_has_place(&own->history);
    if (is_recorded == (turn->pass == PASS_UNRECORDED))
        return false;
    if (!retry_recall(&retry, own, &own->outcome))
        return turn->pass != PASS_FORGET;
    if (turn->pass == PASS_FORGET) {
        retry_forget(&retry);
        return false;
    }
    serve(&retry, turn->pass);
    return true;
}

/* For "explain", whose own list of actions is that of the whole. */
static void describe_plan(struct delivery *own)
{
    struct strings places = {0};

    EACH (action, &own->plan) {
        if (action->kind == ACTION_STORE)
            strings_add(own->arena, &places,
                        arena_format(own->arena, "%s/%s", own->recipient.mailbox, action->place));
        EACH (address, &action->recipients)
            strings_add(own->arena, &places, *address);
    }
    if (places.count > 0)
        outcome_set(&own->outcome, "2.0.0", "to %s", strings_join(own->arena, &places, ", "));
}

/* Leaves the status empty if there is nothing to tell. */
static void take_turn(const struct turn *turn, struct outcome *result)
{
    struct delivery own;

    start(&own, turn->whole);
    log_pair(&own.log, "entry", turn->entry->dn);
    if (!run_stages(&own, turn))
        own.outcome = (struct outcome){0};
    else if (!own.is_dry_run)
        delivery_log(&own);
    else if (outcome_is_success(&own.outcome))
        describe_plan(&own);
    delivery_end(&own);
    *result = own.outcome;
}

static bool run_child(struct turn turn, struct outcome *shared, struct outcome *why)
{
    pid_t child = fork();
    int status;

    if (child < 0)
        return FAIL_ERRNO(why, "cannot start a process");
    if (child == 0) {
        turn.is_in_child = true;
        take_turn(&turn, shared);
        _exit(0);
    }
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return FAIL_ERRNO(why, "cannot wait for a process");
    return status == 0 || FAIL(why, "4.3.0", "the delivery's process ended too early");
}

/* Root is given up for good, so each entry's own user needs a process. */
static void take_turn_in_child(const struct turn *turn, struct outcome *result)
{
    struct outcome *shared =
        mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    if (shared == MAP_FAILED) {
        outcome_set_errno(result, "cannot start a process");
        return;
    }
    /* Two processes cannot use one connection. */
    turn->whole->directory->close(turn->whole->directory);
    if (run_child(*turn, shared, result)) {
        char status[sizeof shared->status] = "";

        memcpy(status, shared->status, sizeof status - 1);
        outcome_set(result, status, "%.*s", (int)sizeof shared->text, shared->text);
    }
    munmap(shared, sizeof *shared);
}

static void count(struct tally *tally, const struct entry *entry, const struct outcome *result)
{
    struct outcome *first = outcome_is_permanent(result) ? &tally->refusal : &tally->deferral;

    if (outcome_is_success(result)) {
        tally->served++;
    } else if (first->status[0] == '\0') {
        *first = *result;
        outcome_set_detail(first, "%s", entry->dn);
    }
}

static void run_pass(struct delivery *delivery, enum pass pass, struct tally *tally)
{
    bool may_change_user = geteuid() == 0 && !delivery->is_resident;

    EACH (entry, &delivery->recipient.sharers) {
        struct turn turn = {delivery, entry, pass};
        struct outcome result;

        if (may_change_user)
            take_turn_in_child(&turn, &result);
        else
            take_turn(&turn, &result);
        if (result.status[0] == '\0' || pass == PASS_FORGET)
            continue;
        log_note(&delivery->log, "shared:",
                 arena_format(delivery->arena, "%s: %s %s", entry->dn, result.status, result.text));
        count(tally, entry, &result);
    }
}

bool share_execute(struct delivery *delivery)
{
    struct outcome *why = &delivery->outcome;
    struct tally tally = {0};

    if (!message_spool(delivery->message, why))
        return false;
    run_pass(delivery, PASS_RECORDED, &tally);
    if (tally.deferral.status[0] == '\0')
        run_pass(delivery, PASS_UNRECORDED, &tally);
    if (tally.deferral.status[0] != '\0') {
        *why = tally.deferral;
        return false;
    }

    bool was_refused = tally.refusal.status[0] != '\0';
    if (!was_refused && delivery->on_safe != NULL)
        delivery->on_safe();
    run_pass(delivery, PASS_FORGET, &tally);
    if (!was_refused) {
        outcome_set(why, "2.0.0", "%s", delivery->is_dry_run ? "accepted" : "delivered");
        return true;
    }
    *why = tally.refusal;
    if (tally.served > 0)
        outcome_locate(why, "the message was delivered, but not to all who share the address");
    return false;
}
