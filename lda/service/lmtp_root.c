/* The worker answers a packet with LMTP replies, and then with "=" and the number of recipients. */
#include "lda/service/lmtp_root.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "lda/system/file.h"

#define UNAVAILABLE "421 4.3.0 the service cannot take mail just now\r\n"

enum { REPLY_LIMIT = 512 };

bool lmtp_root_ask(struct stream *root, struct session *session, const struct packet *packet,
                   size_t *accepted)
{
    struct stream *client = &session->stream;
    struct outcome why;
    struct bytes line;
    uint64_t count;

    if (!channel_send(root->fd, *packet))
        return false;
    for (;;) {
        root->deadline = deadline_in(INT32_MAX);
        if (!stream_line(root, REPLY_LIMIT, &line, &why))
            return false;
        if (bytes_have_prefix(line, "="))
            break;
        text_format(&client->unsent, "%.*s\r\n", BYTES_ARGS(line));
        client->deadline = deadline_in(session->config->serve.timeout);
        if (root->unread.length == 0 && !stream_flush(client, &why))
            return false;
    }
    line = bytes_from(line, 1);
    *accepted = bytes_take_number(&line, &count) ? count : 0;
    return true;
}

static void turn_away(struct session *session, const struct outcome *why)
{
    struct outcome ignored;

    log_send(LOG_ERR, why->text);
    text_add(&session->stream.unsent, UNAVAILABLE);
    stream_flush(&session->stream, &ignored);
}

static void obey_child(struct session *session)
{
    struct lmtp_recipients recipients = {0};
    struct stream *child = &session->stream;
    struct arena scratch = {0};
    struct packet packet;
    struct outcome why;
    size_t accepted;
    bool ok = true;

    while (ok && channel_receive(child->fd, &scratch, &packet)) {
        ok = lmtp_recipients_obey(&recipients, session, &packet, &accepted);
        text_format(&child->unsent, "=%zu\n", accepted);
        child->deadline = deadline_in(session->config->serve.timeout);
        ok = ok && stream_flush(child, &why);
        file_drop(&packet.fd);
        arena_free(&scratch);
    }
    arena_free(&scratch);
    arena_free(&recipients.arena);
}

void lmtp_root_serve(struct session *session,
                     void (*converse)(struct session *session, struct stream *root))
{
    struct outcome why;
    int channel;
    pid_t child = channel_fork(&channel, session->stream.fd, session->stream.stop_fd);

    if (child < 0) {
        outcome_set_errno(&why, "cannot start a process");
        turn_away(session, &why);
        return;
    }
    if (child == 0) {
        struct stream root = stream_new(session->arena, channel, deadline_in(0));

        if (session_give_up_root(session, &why))
            converse(session, &root);
        else
            turn_away(session, &why);
        _exit(EXIT_SUCCESS);
    }
    /* The channel takes the client's place, and gets the replies. */
    bool has_let_go = dup3(channel, session->stream.fd, O_CLOEXEC) >= 0;
    file_drop(&channel);
    if (has_let_go)
        obey_child(session);
}
