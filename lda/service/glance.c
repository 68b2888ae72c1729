#include "lda/service/glance.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/delivery/execute/store.h"
#include "lda/delivery/order/order.h"
#include "lda/directory/netstring.h"
#include "lda/maildir/tally.h"
#include "lda/service/channel.h"
#include "lda/system/file.h"

/* What the child has counted goes back to the worker, so that the next child need not count. */
static void add_tally(struct text *answer, const struct delivery *delivery)
{
    struct tally tally = {0};

    tally_recall(&tally, &(struct mailbox){delivery->arena, delivery->recipient.mailbox},
                 delivery->config->quota.kind);
    netstring_add(answer, (struct bytes){tally.count > 0 ? (const char *)tally.items : "",
                                         tally.count * sizeof *tally.items});
}

static void keep_tally(const struct delivery *delivery, struct bytes rows)
{
    struct tally tally = {arena_alloc(delivery->arena, rows.length + 1),
                          rows.length / sizeof *tally.items};

    memcpy(tally.items, rows.data, rows.length);
    tally_remember(&tally, &(struct mailbox){delivery->arena, delivery->recipient.mailbox},
                   delivery->config->quota.kind);
}

/* The answer is the tally, and then any refusal's status and text. */
static _Noreturn void look(struct delivery *delivery, uint64_t size, int channel)
{
    struct text answer = text_new(delivery->arena);
    bool is_refused = delivery_take_rights(delivery) && !delivery_admit_to_mailbox(delivery, size);

    add_tally(&answer, delivery);
    if (is_refused) {
        netstring_add_string(&answer, delivery->outcome.status);
        netstring_add_string(&answer, delivery->outcome.text);
    }
    channel_send(channel, (struct packet){PACKET_REPLY, text_bytes(&answer), -1});
    _exit(EXIT_SUCCESS);
}

static void log_silence(const struct delivery *delivery)
{
    struct log line = log_new(delivery->arena);

    log_pair(&line, "to", delivery->envelope.recipient);
    log_warning(&line, "the quota was not checked: the mailbox does not answer");
    log_send(LOG_WARNING, line.pairs.data);
}

bool glance_admits(struct delivery *delivery, uint64_t size)
{
    struct packet packet = {.fd = -1};
    const char *status, *text;
    struct bytes rows;
    int channel;

    if (!store_has_quota(delivery) || delivery->recipient.mailbox == NULL)
        return true;

    pid_t child = channel_fork(&channel, -1, -1);
    if (child == 0)
        look(delivery, size, channel);
    if (child < 0)
        return true;

    bool has_answered = deadline_wait(deadline_in(GLANCE_MS), channel, POLLIN) &&
                        channel_receive(channel, delivery->arena, &packet);
    file_drop(&channel);
    file_drop(&packet.fd);
    kill(child, SIGKILL);
    /* One that is stuck in the kernel is collected with the couriers. */
    waitpid(child, NULL, has_answered ? 0 : WNOHANG);
    if (!has_answered)
        log_silence(delivery);
    if (!has_answered || !netstring_take(&packet.body, &rows))
        return true;
    keep_tally(delivery, rows);
    if (!netstring_take_string(delivery->arena, &packet.body, &status) ||
        !netstring_take_string(delivery->arena, &packet.body, &text))
        return true;
    return FAIL(&delivery->outcome, status, "%s", text);
}
