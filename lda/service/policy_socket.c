/* Postfix's policy delegation protocol: refuses at SMTP time what would otherwise be bounced. */
#include "lda/service/session.h"

#include <string.h>

#include "lda/config/domains.h"
#include "lda/delivery/order/order.h"
#include "lda/delivery/plan/run_scripts.h"
#include "lda/graph/walk.h"
#include "lda/service/glance.h"
#include "lda/service/metrics.h"
#include "mime/base/utf8.h"

/* The SMTP client reads the answer, and is owed no word of paths and servers. */
#define CANNOT_CHECK "the recipient cannot be checked just now"

enum { LINE_LIMIT = 8192, LINES_LIMIT = 200 };

/* The search for an entry that stands for a foreign domain gets this part of directory.timeout. */
enum { FOREIGN_SHARE = 10 };

struct request {
    const char *recipient, *sender, *sasl_username, *client, *helo;
    uint64_t size;
};

static bool read_request(struct session *session, struct arena *arena, struct request *request)
{
    const struct {
        const char *name;
        const char **value;
    } texts[] = {{"recipient", &request->recipient},
                 {"sender", &request->sender},
                 {"sasl_username", &request->sasl_username},
                 {"client_address", &request->client},
                 {"helo_name", &request->helo}};
    struct bytes line, name;
    struct outcome why;

    *request = (struct request){"", "", "", "", ""};
    for (int count = 0; count < LINES_LIMIT; count++) {
        if (!stream_line(&session->stream, LINE_LIMIT, &line, &why))
            return false;
        if (!bytes_cut(&line, '=', &name))
            return true;
        EACH_ROW (text, texts)
            if (bytes_equal_nocase(name, text->name))
                *text->value = bytes_string(arena, line);
        if (bytes_equal_nocase(name, "size") && !bytes_take_number(&line, &request->size))
            request->size = 0;
    }
    return false;
}

/* outbound.smtp may be a port that asks this socket. Only the message tells who sent that mail. */
static bool is_from_doorstep(const struct config *config, struct request request)
{
    bool is_loopback =
        bytes_have_prefix(bytes_of(request.client), "127.") || equal_nocase(request.client, "::1");

    return is_loopback && equal_nocase(request.helo, config->site.hostname);
}

static bool admits(struct session *session, struct delivery *delivery, struct request request)
{
    struct envelope_claims claims = {request.sender, request.recipient,
                                     .sasl_username = request.sasl_username};
    struct last_words words = {&session->stream, .if_unsafe =
                                                     "action=DEFER_IF_PERMIT " TIME_LIMIT_STATUS
                                                     " " CANNOT_CHECK "\n\n"};

    if (!envelope_build(&delivery->envelope, delivery->arena, &claims, NULL, &delivery->outcome))
        return false;
    delivery->is_before_data = !is_from_doorstep(session->config, request);
    time_limit_start(delivery, &words);

    bool ok = delivery_find_recipient(delivery) &&
              delivery_admit_to_entry(delivery, request.size) &&
              glance_admits(delivery, request.size);
    time_limit_stop();
    delivery_end(delivery);
    return ok;
}

static bool is_about_mailbox(const struct outcome *outcome)
{
    return outcome->cause == CAUSE_MAILBOX_CLOSED || outcome->cause == CAUSE_MAILBOX_FULL;
}

static bool is_about_entry(const struct outcome *outcome)
{
    return is_about_mailbox(outcome) || outcome->cause == CAUSE_SENDER_REFUSED ||
           outcome->cause == CAUSE_TOO_LARGE || outcome->cause == CAUSE_MOVED;
}

/* Postfix asks about outgoing mail too, which must not wait long for a directory that is down. */
static bool is_judged_here(const struct delivery *delivery, const char *domain)
{
    struct lookup lookup = delivery_lookup(delivery, FOLLOW_NOTHING);
    struct recipient_name name = {arena_format(delivery->arena, "@%s", domain)};
    struct recipient recipient;
    struct outcome ignored;

    if (domain_ownership(delivery->config, domain) != DOMAIN_FOREIGN)
        return true;
    lookup.deadline = deadline_share(lookup.deadline, FOREIGN_SHARE);
    return domain[0] != '\0' && lookup_recipient(&lookup, name, &recipient, &ignored) &&
           graph_node_of(delivery->arena, delivery->config, &recipient).is_alias_domain;
}

/* An alias has the answer of the mailbox at its end. */
struct inquest {
    struct walk walk;
    struct session *session;
    struct request request;
};

static bool check_address(struct inquest *inquest, struct stop *from, const char *address,
                          struct outcome *why)
{
    struct walk *walk = &inquest->walk;
    struct delivery delivery;

    session_start_delivery(inquest->session, &delivery, walk->arena);
    if (!is_judged_here(&delivery, address_domain(address)))
        return true;
    inquest->request.recipient = address;
    if (!admits(inquest->session, &delivery, inquest->request)) {
        *why = delivery.outcome;
        /* An alias may lead to an address that only the MTA knows. */
        return from != NULL && !is_about_entry(why);
    }

    const struct graph_node *node = &delivery.node;
    if (node->sole_target == NULL || delivery.plan.is_moderated ||
        (node->kind == GRAPH_OUTSIDE && delivery.recipient.settings.routing_address == NULL))
        return true;
    /* One of the site's scripts may send the message elsewhere. */
    if (node->is_local && delivery.config->sieve.before_forwarding &&
        scripts_foresee(&delivery).passes_on)
        return true;

    struct stop *stop = arena_alloc(walk->arena, sizeof *stop);
    *stop = (struct stop){from, node->key};
    if (walk_enter(walk, stop) == stop)
        walk_follow(walk, stop, &node->next);
    return true;
}

static bool look_up(struct walk *walk, struct ways ways, struct outcome *why)
{
    return check_address((struct inquest *)walk, ways.items->from, ways.items->target, why);
}

static void refuse(struct session *session, struct arena *arena, struct request request,
                   const struct outcome *why)
{
    struct log line = log_new(arena);

    text_format(&session->stream.unsent, "action=%s %s %s\n\n", outcome_reply_code(why),
                why->status, ascii_likeness(arena, why->text));
    log_pair(&line, "policy", "refused");
    log_pair(&line, "from", request.sender[0] != '\0' ? request.sender : "<>");
    log_pair(&line, "to", request.recipient);
    log_pair(&line, "status", why->status);
    log_pair(&line, "reason", why->text);
    log_send(LOG_NOTICE, line.pairs.data);
    metrics_count_policy_refusal(why->status);
}

static void answer(struct session *session, struct arena *arena, struct request request)
{
    struct text *out = &session->stream.unsent;
    struct inquest inquest = {{arena, look_up}, session, request};
    struct outcome why;

    if (check_address(&inquest, NULL, request.recipient, &why) && walk_run(&inquest.walk, &why)) {
        text_add(out, "action=DUNNO\n\n");
    } else if (outcome_is_permanent(&why)) {
        refuse(session, arena, request, &why);
    } else if (is_about_mailbox(&why)) {
        text_format(out, "action=DEFER_IF_PERMIT %s %s\n\n", why.status, why.text);
    } else {
        log_send(LOG_WARNING, arena_format(arena, "policy: %s %s", why.status, why.text));
        text_format(out, "action=DEFER_IF_PERMIT %s " CANNOT_CHECK "\n\n", why.status);
    }
}

static bool serve_request(struct session *session)
{
    struct arena arena = {0};
    struct request request;
    struct outcome why;
    bool is_whole = read_request(session, &arena, &request);

    if (is_whole)
        answer(session, &arena, request);
    arena_free(&arena);
    return is_whole && stream_flush(&session->stream, &why);
}

void policy_session(struct session *session)
{
    while (session_await(session) && serve_request(session))
        if (session_is_stopping(session))
            return;
}
