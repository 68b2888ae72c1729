#include "lda/service/courier.h"

#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lda/delivery/order/order.h"
#include "lda/directory/netstring.h"
#include "lda/directory/wire.h"
#include "lda/service/channel.h"
#include "lda/service/job.h"
#include "lda/service/metrics.h"
#include "lda/system/file.h"

struct courier_state {
    struct directory interface;
    struct session session;
    int channel;
    struct courier_memory *shared;
    struct bytes answers; /* of the job at hand */

    struct arena arena; /* of the transaction */
    struct packet packed;
    struct message message; /* zero until it is unpacked */
};

static void tell_worker(const struct courier_state *courier, struct packet packet)
{
    if (!channel_send(courier->channel, packet))
        _exit(EXIT_FAILURE);
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct courier_state *courier = (struct courier_state *)directory;
    struct bytes request = wire_request(arena, &(struct wire_request){.searches = *searches});
    struct bytes rest = courier->answers, asked, answer;
    struct packet packet;

    while (netstring_take(&rest, &asked) && netstring_take(&rest, &answer))
        if (asked.length == request.length && memcmp(asked.data, request.data, asked.length) == 0)
            return wire_read_answer(arena, answer, matches, why);
    if (!channel_send(courier->channel, (struct packet){PACKET_LOOKUP, request, -1}) ||
        !channel_receive(courier->channel, arena, &packet))
        return FAIL(why, "4.3.0", "internal error: the worker has ended");
    return wire_read_answer(arena, packet.body, matches, why);
}

static void close_nothing(struct directory *directory)
{
    (void)directory;
}

static bool resolve(struct courier_state *courier, const struct job *job, struct delivery *delivery,
                    struct arena *arena, struct message *message)
{
    bool ok = job_start(job, &courier->session, delivery, arena);

    courier->answers = job->answers;
    ok = ok && delivery_resolve(delivery);
    delivery->message = message;
    /* Giving up root clears this. */
    if (courier->session.is_root)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    return ok;
}

static void send_reply(const struct courier_state *courier, struct arena *arena, const char *reply,
                       const struct link_source *source)
{
    struct text body = text_new(arena);

    netstring_add_number(&body, source->size);
    netstring_add_number(&body, source->bare_lfs);
    text_add(&body, reply);
    tell_worker(courier, (struct packet){PACKET_REPLY, text_bytes(&body), source->fd});
}

static void admit(struct courier_state *courier, const struct job *job, struct arena *arena)
{
    const char *reply = RCPT_ACCEPTED;
    struct delivery delivery;

    bool ok = resolve(courier, job, &delivery, arena, NULL) && delivery_admit(&delivery, job->size);
    if (!ok && !delivery_withholds_refusal(&delivery)) {
        reply = lmtp_reply_for(arena, &delivery.outcome);
        metrics_count_status(delivery.outcome.status);
        delivery_log(&delivery);
    }
    delivery_end(&delivery);
    time_limit_stop();
    send_reply(courier, arena, reply, &(struct link_source){-1});
}

/* Not before root is given up. */
static bool unpack_message(struct courier_state *courier, struct outcome *why)
{
    struct bytes rest = courier->packed.body, id;

    if (courier->message.arena != NULL)
        return true;
    if (netstring_take(&rest, &id) &&
        job_unpack_message(&courier->arena, rest, courier->packed.fd, &courier->message))
        return true;
    return FAIL(why, "4.3.0", "internal error: the message did not reach its delivery");
}

static void carry_out(struct delivery *delivery, struct courier_memory *shared)
{
    struct message *message = delivery->message;

    if (shared->has_inventory)
        message->inventory = &shared->inventory;
    delivery_carry_out(delivery);
    if (shared->has_inventory || message->inventory == NULL || !message->inventory->is_complete)
        return;
    shared->inventory = *message->inventory;
    shared->has_inventory = true;
}

static void deliver(struct courier_state *courier, const struct job *job, struct arena *arena,
                    struct link_source *source)
{
    int64_t started = clock_microseconds();
    struct delivery delivery;
    struct outcome ignored;

    time_limit_bound(courier->session.config->site.time_limit);
    if (resolve(courier, job, &delivery, arena, &courier->message) &&
        unpack_message(courier, &delivery.outcome)) {
        delivery.link_source = job->links != NULL ? source : NULL;
        carry_out(&delivery, courier->shared);
    } else if (delivery_withholds_refusal(&delivery) &&
               (geteuid() != 0 || session_give_up_root(&courier->session, &ignored)) &&
               unpack_message(courier, &ignored)) {
        delivery_drop_if_spam(&delivery);
    }
    time_limit_stop();
    metrics_time_delivery(clock_microseconds() - started);
    metrics_count_status(delivery.outcome.status);

    /* The MTA need not wait for reports, unless one may take the place of its own bounce. */
    const char *reply = lmtp_reply_for(arena, &delivery.outcome);
    bool reports_first =
        delivery.plan.script.rejection != NULL && outcome_is_permanent(&delivery.outcome);
    if (!reports_first)
        send_reply(courier, arena, reply, source);
    time_limit_start(&delivery, NULL);
    delivery_notify(&delivery);
    if (reports_first)
        send_reply(courier, arena,
                   delivery.returned ? "250 2.0.0 rejected, and the sender has been told" : reply,
                   source);
    metrics_count_reports(&delivery);
    delivery_log(&delivery);
    delivery_end(&delivery);
    time_limit_stop();
}

static void do_job(struct courier_state *courier, struct arena *arena, struct packet packet)
{
    struct link_source source = {0};
    struct job job;

    if (!job_unpack(arena, &packet.body, &job))
        _exit(EXIT_FAILURE);
    if (job.links != NULL)
        source = *job.links;
    source.fd = packet.fd;
    if (packet.kind == PACKET_ADMIT)
        admit(courier, &job, arena);
    else
        deliver(courier, &job, arena, &source);
    if (courier->session.is_root && geteuid() != 0)
        _exit(EXIT_SUCCESS);
    file_drop(&source.fd);
    tell_worker(courier, (struct packet){PACKET_READY, .fd = -1});
}

void courier_run(const struct session *worker, int channel, struct courier_memory *shared,
                 struct time_limit *limit)
{
    struct courier_state courier = {
        {find, close_nothing}, .channel = channel, .shared = shared, .packed.fd = -1};
    struct arena arena = {0};
    struct packet packet;

    courier.session = (struct session){
        .config = worker->config, .directory = &courier.interface, .is_root = worker->is_root};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    time_limit_adopt(limit);
    while (channel_receive(channel, &arena, &packet)) {
        if (packet.kind == PACKET_ADMIT || packet.kind == PACKET_DELIVER) {
            do_job(&courier, &arena, packet);
            arena_free(&arena);
            continue;
        }
        file_drop(&courier.packed.fd);
        arena_free(&courier.arena);
        courier.arena = arena;
        courier.packed = packet;
        courier.message = (struct message){0};
        arena = (struct arena){0};
    }
    _exit(EXIT_SUCCESS);
}
