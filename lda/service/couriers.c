#include "lda/service/couriers.h"

#include <poll.h>
#include <sys/param.h>
#include <sys/wait.h>

#include "lda/directory/netstring.h"
#include "lda/directory/wire.h"
#include "lda/service/glance.h"
#include "lda/system/file.h"
#include "lda/system/shared_memory.h"

enum {
    SIDE_BY_SIDE = 8, /* couriers at work, not counting those that are slow */
    SLOW_MS = 250,
    ENTRY_LIMIT = 4,  /* couriers of the whole service for one entry */
    STUCK_SHARE = 20, /* a delivery counts as stuck after this part of its time limit */
    FIRST_MS = 1000,  /* for what one courier does for all, and one more for each FIRST_BYTES */
    FIRST_BYTES = 10000,
    TICK_MS = 50,
    TURN_MS = 2, /* while a job waits for another worker's courier */
};

/* The jobs of one RCPT batch, or of one message. */
struct round {
    struct session *session;
    struct arena *arena;
    const struct jobs *jobs;
    const struct packet *message; /* NULL at RCPT */
    const char *message_id;
    uint64_t message_size;
    int64_t started;
    size_t replied; /* so many jobs have had their reply */
    bool awaits_turn;
    bool is_lost; /* the client */
};

static int64_t time_limit_of(const struct config *config)
{
    return MIN(config->site.time_limit, config->serve.time_limit);
}

bool couriers_are_stuck(const struct session *session, uint64_t entry, struct outcome *why)
{
    int64_t patience = time_limit_of(session->config) / STUCK_SHARE;

    if (seats_count_errands(session->seats, entry, patience) < ENTRY_LIMIT)
        return false;
    outcome_set(why, TIME_LIMIT_STATUS, "earlier deliveries to this recipient hang");
    return true;
}

/* One that was killed may be stuck in the kernel, and is collected later. */
static void vacate(struct courier *courier)
{
    if (courier->pid != 0)
        file_drop(&courier->channel);
    *courier = (struct courier){0};
}

void couriers_dismiss(struct couriers *couriers)
{
    EACH_ROW (courier, couriers->all)
        vacate(courier);
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
}

static struct time_limit *limit_of(const struct round *round, const struct courier *courier)
{
    struct couriers *couriers = round->session->couriers;

    return &couriers->shared->limits[courier - couriers->all];
}

/* Shows the other workers too. "job" is NULL once it has its reply. */
static void set_job(const struct round *round, struct courier *courier, struct job *job)
{
    struct couriers *couriers = round->session->couriers;
    int number = (int)(courier - couriers->all);

    courier->job = job;
    couriers->seat->errands[number].entry = job != NULL ? job->entry : 0;
    couriers->seat->errands[number].since = job != NULL ? courier->since : 0;
    if (couriers->seat->errands_used <= number)
        couriers->seat->errands_used = number + 1;
}

/* At RCPT there is only a doubt about the quota, which the delivery settles. */
static void conclude(struct round *round, struct job *job, const struct outcome *why)
{
    struct log line = log_new(round->arena);

    if (round->message != NULL) {
        job_conclude(job, round->session, round->arena, round->message_id, round->started, why);
        return;
    }
    log_pair(&line, "to", job->claims.destination);
    log_warning(&line, "the quota was not checked at RCPT: %s", why->text);
    log_send(LOG_WARNING, line.pairs.data);
    job->reply = RCPT_ACCEPTED;
}

/* For a courier that has ended, or has to. */
static void give_up(struct round *round, struct courier *courier)
{
    const struct config *config = round->session->config;
    const struct time_limit *limit = limit_of(round, courier);
    bool is_late = limit->due != 0 && clock_milliseconds() >= limit->due;
    int64_t taken = clock_milliseconds() - courier->since;
    struct job *job = courier->job;
    struct outcome why;

    kill(courier->pid, SIGKILL);
    if (job != NULL)
        set_job(round, courier, NULL);
    vacate(courier);
    if (job == NULL)
        return;
    if (limit->is_safe)
        outcome_set(&why, "2.0.0", "delivered");
    else if (!is_late)
        outcome_set(&why, "4.3.0", "internal error: the delivering process ended");
    else if (round->message == NULL)
        outcome_set(&why, TIME_LIMIT_STATUS, "the mailbox does not answer");
    else
        outcome_set(&why, TIME_LIMIT_STATUS, "the delivery timed out (%s.time_limit)",
                    taken < config->site.time_limit ? "serve" : "site");
    conclude(round, job, &why);
    /* The entry's other addresses would hang too, one after another. */
    EACH (other, round->jobs)
        if (is_late && !limit->is_safe && other->entry == job->entry && other->reply == NULL)
            conclude(round, other, &why);
}

static bool hire(struct round *round, struct courier *courier, struct outcome *why)
{
    struct couriers *couriers = round->session->couriers;

    if (couriers->shared == NULL)
        couriers->shared = shared_memory_new(sizeof *couriers->shared, why);
    if (couriers->shared == NULL)
        return false;

    pid_t pid = channel_fork(&courier->channel, -1, -1);
    if (pid == 0)
        courier_run(round->session, courier->channel, couriers->shared, limit_of(round, courier));
    if (pid < 0)
        return FAIL_ERRNO(why, "cannot start a process");
    courier->pid = pid;
    return true;
}

static bool send_job(struct round *round, struct courier *courier, const struct job *job)
{
    struct arena scratch = {0};
    struct text body = text_new(&scratch);

    if (round->message != NULL && !courier->has_message) {
        if (!channel_send(courier->channel, *round->message))
            return false;
        courier->has_message = true;
    }
    job_pack(&body, job);

    struct packet packet = {round->message != NULL ? PACKET_DELIVER : PACKET_ADMIT,
                            text_bytes(&body), job->links != NULL ? job->links->fd : -1};
    bool ok = channel_send(courier->channel, packet);
    arena_free(&scratch);
    return ok;
}

static void begin(struct round *round, struct courier *courier, struct job *job)
{
    const struct config *config = round->session->config;
    bool is_new = courier->pid == 0;
    struct outcome why;

    if (is_new && !hire(round, courier, &why)) {
        set_job(round, courier, NULL);
        conclude(round, job, &why);
        return;
    }
    courier->is_busy = true;
    limit_of(round, courier)->is_safe = false;
    limit_of(round, courier)->due =
        courier->since + (round->message != NULL ? time_limit_of(config) : GLANCE_MS);

    bool is_sent = send_job(round, courier, job);
    /* One that died while it was idle has not had the job. */
    job->has_begun = is_sent || is_new;
    if (!job->has_begun)
        set_job(round, courier, NULL);
    if (!is_sent)
        give_up(round, courier);
}

/* An idle one, or else a vacancy. NULL if enough are at work. */
static struct courier *find_courier(struct couriers *couriers)
{
    struct courier *idle = NULL, *vacancy = NULL;
    int64_t now = clock_milliseconds();
    int at_work = 0;

    EACH_ROW (courier, couriers->all) {
        if (courier->is_busy && now - courier->since < SLOW_MS)
            at_work++;
        if (courier->pid != 0 && !courier->is_busy && idle == NULL)
            idle = courier;
        if (courier->pid == 0 && vacancy == NULL)
            vacancy = courier;
    }
    if (at_work >= SIDE_BY_SIDE)
        return NULL;
    return idle != NULL ? idle : vacancy;
}

/* The first to inspect the message, or to write a file for links, does that for the others. */
static bool waits_for(const struct round *round, const struct job *job, const struct courier *other)
{
    if (other->job->entry == job->entry)
        return true;
    if (round->message == NULL)
        return false;
    if (clock_milliseconds() - other->since >
        FIRST_MS + (int64_t)(round->message_size / FIRST_BYTES))
        return false;
    if (job->links != NULL && job->links == other->job->links && job->links->fd < 0)
        return true;
    return job->inspects && other->job->inspects &&
           !round->session->couriers->shared->has_inventory;
}

/* False if the job has to wait, or has got its reply instead. */
static bool may_begin(struct round *round, struct courier *courier, struct job *job)
{
    const struct session *session = round->session;
    struct outcome why;

    EACH_ROW (other, session->couriers->all)
        if (other->job != NULL && waits_for(round, job, other))
            return false;
    /* Shown first and counted then, so that workers cannot pass the limit together. */
    courier->since = clock_milliseconds();
    set_job(round, courier, job);
    if (seats_count_errands(session->seats, job->entry, 0) <= ENTRY_LIMIT)
        return true;
    set_job(round, courier, NULL);
    round->awaits_turn = true;
    outcome_set(&why, TIME_LIMIT_STATUS, "the recipient has too many other deliveries");
    if (round->message == NULL)
        job->reply = RCPT_ACCEPTED;
    else if (couriers_are_stuck(session, job->entry, &why) ||
             clock_milliseconds() - round->started > time_limit_of(session->config))
        conclude(round, job, &why);
    return false;
}

static void begin_jobs(struct round *round)
{
    struct outcome lost;

    round->awaits_turn = false;
    for (size_t i = round->replied; i < round->jobs->count; i++) {
        struct job *job = &round->jobs->items[i];

        if (job->has_begun || job->reply != NULL)
            continue;
        /* The MTA would not hear of this delivery, and would send the message again. */
        if (round->is_lost) {
            outcome_set(&lost, "4.4.2", "the connection was lost");
            conclude(round, job, &lost);
            continue;
        }

        struct courier *courier = find_courier(round->session->couriers);
        if (courier == NULL)
            return;
        if (may_begin(round, courier, job))
            begin(round, courier, job);
    }
}

static bool answer_lookup(const struct round *round, const struct courier *courier,
                          struct arena *arena, struct bytes frame)
{
    struct directory *directory = round->session->directory;
    struct wire_request request;
    struct matches matches;
    struct outcome why;

    if (!wire_read_request(arena, frame, &request, &why))
        return false;
    request.searches.deadline = deadline_in(round->session->config->directory.timeout);
    if (directory->find(directory, arena, &request.searches, &matches, &why))
        frame = wire_answer(arena, WIRE_VERSION, &matches);
    else
        frame = wire_failure(arena, &why);
    return channel_send(courier->channel, (struct packet){PACKET_ANSWER, frame, -1});
}

static bool take_reply(struct round *round, struct courier *courier, struct packet *packet)
{
    struct link_source source = {packet->fd};
    struct job *job = courier->job;

    if (job == NULL || !netstring_take_number(&packet->body, &source.size) ||
        !netstring_take_number(&packet->body, &source.bare_lfs))
        return false;
    job->reply = bytes_string(round->arena, packet->body);
    set_job(round, courier, NULL);
    if (job->links != NULL && source.fd >= 0) {
        packet->fd = job->links->fd;
        *job->links = source;
    }
    return true;
}

/* False if the courier is of no further use. */
static bool hear(struct round *round, struct courier *courier)
{
    struct arena scratch = {0};
    struct packet packet;
    bool ok = channel_receive(courier->channel, &scratch, &packet);

    if (ok && packet.kind == PACKET_LOOKUP)
        ok = answer_lookup(round, courier, &scratch, packet.body);
    else if (ok && packet.kind == PACKET_REPLY)
        ok = take_reply(round, courier, &packet);
    else if (ok && packet.kind == PACKET_READY && courier->job == NULL)
        courier->is_busy = false;
    else
        ok = false;
    file_drop(&packet.fd);
    arena_free(&scratch);
    return ok;
}

/* A look at a mailbox leaves nothing to take back, so it needs no warning. */
static bool is_killed(const struct round *round, const struct courier *courier)
{
    if (round->message == NULL)
        return clock_milliseconds() - courier->since >= GLANCE_MS;
    return time_limit_enforce(limit_of(round, courier), courier->pid);
}

/* Waits for news, and holds each courier to its time limit. False if the round is over. */
static bool attend(struct round *round)
{
    struct courier *busy[COURIER_LIMIT];
    struct pollfd watched[COURIER_LIMIT];
    nfds_t count = 0;

    EACH_ROW (courier, round->session->couriers->all) {
        if (!courier->is_busy)
            continue;
        busy[count] = courier;
        watched[count++] = (struct pollfd){courier->channel, POLLIN};
    }
    if (count == 0 && round->replied == round->jobs->count)
        return false;
    poll(watched, count, round->awaits_turn || count == 0 ? TURN_MS : TICK_MS);
    for (nfds_t i = 0; i < count; i++) {
        if (watched[i].revents != 0 && !hear(round, busy[i]))
            give_up(round, busy[i]);
        if (watched[i].revents == 0 && is_killed(round, busy[i]))
            give_up(round, busy[i]);
    }
    return true;
}

static void send_replies(struct round *round)
{
    struct stream *stream = &round->session->stream;
    const struct jobs *jobs = round->jobs;
    struct outcome why;

    for (; round->replied < jobs->count && jobs->items[round->replied].reply; round->replied++)
        if (!round->is_lost)
            text_format(&stream->unsent, "%s\r\n", jobs->items[round->replied].reply);
    stream->deadline = deadline_in(round->session->config->serve.timeout);
    if (round->message != NULL && !stream_flush(stream, &why))
        round->is_lost = true;
}

static void run(struct round *round)
{
    struct couriers *couriers = round->session->couriers;

    round->started = clock_milliseconds();
    if (couriers->shared != NULL)
        couriers->shared->has_inventory = false;
    do {
        begin_jobs(round);
        send_replies(round);
    } while (attend(round));

    /* The message's file would take up room while they are idle. */
    EACH_ROW (courier, couriers->all) {
        if (courier - couriers->all >= SIDE_BY_SIDE)
            vacate(courier);
        if (courier->has_message && round->message != NULL && round->message->fd >= 0)
            channel_send(courier->channel, (struct packet){PACKET_RESET, .fd = -1});
        courier->has_message = false;
    }
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
}

void couriers_admit(struct session *session, struct arena *arena, const struct jobs *jobs)
{
    EACH (job, jobs)
        if (job->reply == NULL && seats_count_errands(session->seats, job->entry, GLANCE_MS) > 0)
            job->reply = RCPT_ACCEPTED;
    run(&(struct round){session, arena, jobs});
}

bool couriers_deliver(struct session *session, struct arena *arena, const struct jobs *jobs,
                      const struct packet *message)
{
    struct round round = {session, arena, jobs, message, ""};
    struct bytes rest = message->body;

    if (netstring_take_string(arena, &rest, &round.message_id))
        netstring_take_number(&rest, &round.message_size);
    run(&round);
    return !round.is_lost;
}
