/* The deliveries of the entries that share an address. */
#include "lda/delivery/order/order.h"

#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/delivery/dsn_duty.h"
#include "lda/system/shared_memory.h"

struct sharer {
    struct delivery delivery;
    const char *dn;
    bool is_resolved;
    pid_t child; /* that has stopped to wait for the verdict, or 0 */
};

struct sharers {
    struct sharer **items;
    size_t count;
};

static struct sharer *start(const struct delivery *whole, const struct entry *entry)
{
    struct sharer *sharer = arena_alloc(whole->arena, sizeof *sharer);
    struct delivery *own = &sharer->delivery;

    delivery_start(own, whole->arena);
    own->config = whole->config;
    own->directory = whole->directory;
    own->message = whole->message;
    own->envelope = whole->envelope;
    own->envelope.notify = dsn_duty_without_success(whole->envelope.notify);
    own->folder = whole->folder;
    own->journey = whole->journey;
    own->mta_reports_failure = true;
    own->is_resident = whole->is_resident;
    own->on_sending = whole->on_sending;
    own->default_user = whole->default_user;
    own->is_dry_run = whole->is_dry_run;
    EACH (other, &whole->recipient.sharers)
        if (other != entry)
            strings_add(own->arena, &own->effects.others, other->dn);
    log_pair(&own->log, "entry", entry->dn);
    sharer->dn = entry->dn;
    sharer->is_resolved = stage_resolve_sharer(own, entry);
    return sharer;
}

/* One may send the message on to another. */
static void make_known_to_each_other(const struct delivery *whole, const struct sharers *sharers)
{
    const char *id = whole->journey.common_id;
    bool sends_on = false;

    if (id == NULL)
        id = journey_new_id(whole->arena);
    EACH (sharer, sharers)
        sends_on |= (*sharer)->delivery.node.next.count > 0;
    EACH (sharer, sharers) {
        (*sharer)->delivery.journey.common_id = id;
        (*sharer)->delivery.journey.meets_others |= sends_on;
    }
}

/* For "explain", whose own list of actions is that of the whole. */
static void describe_plan(struct delivery *own)
{
    struct strings places = {0};

    EACH (action, &own->plan) {
        if (action->kind == ACTION_STORE)
            strings_add(own->arena, &places,
                        arena_format(own->arena, "%s/%s", own->recipient.mailbox, action->place));
        strings_add_all(own->arena, &places, &action->recipients);
    }
    if (places.count > 0)
        outcome_set(&own->outcome, "2.0.0", "to %s", strings_join(own->arena, &places, ", "));
}

/* A child must not outlive a parent that has deferred. The service's processes block SIGTERM. */
static void end_with_parent(void)
{
    sigset_t blocked;

    sigprocmask(SIG_BLOCK, NULL, &blocked);
    prctl(PR_SET_PDEATHSIG, sigismember(&blocked, SIGTERM) ? SIGKILL : SIGTERM);
}

static void serve(struct sharer *sharer, bool is_child)
{
    struct delivery *own = &sharer->delivery;
    bool has_rights = sharer->is_resolved && delivery_take_rights(own);

    /* Giving up root has undone it. */
    if (is_child)
        end_with_parent();
    if (has_rights) {
        delivery_attempt(own, false);
        delivery_notify(own);
    }
    if (!own->is_dry_run)
        delivery_log(own);
    else if (outcome_is_success(&own->outcome))
        describe_plan(own);
}

/* Root is given up for good, so each entry needs a process. *shared goes out, and comes back. */
static bool serve_in_child(struct sharer *sharer, struct outcome *shared, struct outcome *why)
{
    struct delivery *own = &sharer->delivery;
    int status;

    /* Two processes cannot use one connection. */
    own->directory->close(own->directory);
    *shared = own->outcome;

    pid_t child = fork();
    if (child < 0)
        return FAIL_ERRNO(why, "cannot start a process");
    if (child == 0) {
        end_with_parent();
        serve(sharer, true);
        *shared = own->outcome;
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        raise(SIGSTOP);
        delivery_finish(own, shared);
        delivery_end(own);
        _exit(0);
    }
    while (waitpid(child, &status, WUNTRACED) < 0)
        if (errno != EINTR)
            return FAIL_ERRNO(why, "cannot wait for a process");
    if (!WIFSTOPPED(status))
        return FAIL(why, "4.3.0", "the delivery's process ended too early");
    sharer->child = child;
    outcome_set(why,
                arena_format(own->arena, "%.*s", (int)sizeof shared->status - 1, shared->status),
                "%.*s", (int)sizeof shared->text, shared->text);
    return true;
}

/* True if the entry has the message. In the verdict a deferral outweighs a refusal. */
static bool take_turn(struct delivery *whole, struct sharer *sharer, struct outcome *shared)
{
    struct outcome *result = &sharer->delivery.outcome, *verdict = &whole->outcome;

    if (geteuid() == 0 && !whole->is_resident)
        serve_in_child(sharer, shared, result);
    else
        serve(sharer, false);
    log_note(&whole->log, "shared:",
             arena_format(whole->arena, "%s: %s %s", sharer->dn, result->status, result->text));
    if (outcome_is_success(result))
        return true;
    if (outcome_is_success(verdict) ||
        (outcome_is_permanent(verdict) && outcome_is_deferral(result))) {
        *verdict = *result;
        outcome_set_detail(verdict, "%s", sharer->dn);
    }
    return false;
}

/* Those whose effects cannot be recorded come last, and only if no retry is certain yet. */
static bool serve_all(struct delivery *whole, const struct sharers *sharers, struct outcome *shared)
{
    bool has_served = false;
    struct sharers unrecorded = {0};

    EACH (sharer, sharers) {
        if ((*sharer)->delivery.recipient.mailbox == NULL && whole->config->site.state == NULL)
            *PUSH(whole->arena, &unrecorded) = *sharer;
        else
            has_served |= take_turn(whole, *sharer, shared);
    }
    EACH (sharer, &unrecorded)
        if (!outcome_is_deferral(&whole->outcome))
            has_served |= take_turn(whole, *sharer, shared);
    return has_served;
}

void sharers_carry_out(struct delivery *whole)
{
    struct sharers sharers = {0};
    struct outcome *verdict = &whole->outcome, *shared;

    whole->plan = (struct plan){.silence = "routed-elsewhere", .mdn_refusal = "routed-elsewhere"};
    if (!message_spool(whole->message, verdict))
        return;
    shared = shared_memory_new(sizeof *shared, verdict);
    if (shared == NULL)
        return;
    EACH (entry, &whole->recipient.sharers)
        *PUSH(whole->arena, &sharers) = start(whole, entry);
    make_known_to_each_other(whole, &sharers);
    outcome_set(verdict, "2.0.0", "%s", whole->is_dry_run ? "accepted" : "delivered");
    if (serve_all(whole, &sharers, shared) && outcome_is_permanent(verdict))
        outcome_locate(verdict, "the message was delivered, but not to all who share the address");
    if (outcome_is_success(verdict) && whole->on_safe != NULL)
        whole->on_safe();

    *shared = *verdict;
    EACH (each, &sharers) {
        struct sharer *sharer = *each;

        if (sharer->child > 0 && kill(sharer->child, SIGCONT) == 0)
            waitpid(sharer->child, NULL, 0);
        delivery_finish(&sharer->delivery, verdict);
        delivery_end(&sharer->delivery);
    }
    munmap(shared, sizeof *shared);
}
