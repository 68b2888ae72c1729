/* Postfix's policy delegation protocol: refuses at SMTP time what would otherwise be bounced. */
#include "lda/service/session.h"

#include <string.h>

#include "lda/delivery/plan/route.h"
#include "lda/modules/idn_module.h"

enum { LINE_LIMIT = 8192, LINES_LIMIT = 200, ALIAS_DEPTH = 5 };

struct request {
    const char *recipient;
    uint64_t size;
};

static bool read_request(struct session *session, struct arena *arena, struct request *request)
{
    struct bytes line, name;
    struct outcome why;

    *request = (struct request){""};
    for (int count = 0;
         count < LINES_LIMIT && stream_line(&session->stream, LINE_LIMIT, &line, &why); count++) {
        if (!bytes_cut(&line, '=', &name))
            return true;
        if (bytes_equal_nocase(name, "recipient"))
            request->recipient = bytes_string(arena, line);
        if (bytes_equal_nocase(name, "size") && !bytes_take_number(&line, &request->size))
            request->size = 0;
    }
    return false;
}

/* Postfix asks about outgoing mail too. */
static bool is_ours(const struct config *config, struct arena *arena, const char *address)
{
    const char *domain = address_domain(address), *ascii;
    struct outcome why;

    return domain[0] != '\0' &&
           (config->site.domains.count == 0 || strings_have_nocase(&config->site.domains, domain) ||
            (module_ascii_domain(arena, domain, &ascii, &why) &&
             strings_have_nocase(&config->site.domains, ascii)));
}

/* The one address that an entry passes all its mail to, or NULL. */
static const char *alias_target(const struct delivery *delivery)
{
    const struct settings *settings = &delivery->recipient.settings;

    if (!route_is_local(delivery))
        return settings->routing_address;
    return !route_keeps_copy(delivery) &&
                   settings->members.count + settings->newsgroups.count == 0 &&
                   settings->gateway_address == NULL && settings->forward.count == 1
               ? settings->forward.items[0]
               : NULL;
}

static bool accepts(const struct session *session, struct arena *arena, struct request request,
                    struct outcome *why)
{
    for (int depth = 0; depth < ALIAS_DEPTH && request.recipient != NULL &&
                        is_ours(session->config, arena, request.recipient);
         depth++) {
        struct delivery delivery;

        session_start_delivery(session, &delivery, arena);
        if (!envelope_build(&delivery.envelope, arena,
                            &(struct envelope_claims){.destination = request.recipient}, NULL,
                            &delivery.outcome) ||
            !delivery_find_recipient(&delivery) || !session_admit(&delivery, request.size)) {
            *why = delivery.outcome;
            /* An alias may lead to an address that only the MTA knows. */
            return depth > 0 && strncmp(why->status + 1, ".2.", 3) != 0;
        }
        request.recipient = alias_target(&delivery);
    }
    return true;
}

static void answer(struct session *session, struct arena *arena, struct request request)
{
    struct text *out = &session->stream.unsent;
    struct outcome why;

    if (accepts(session, arena, request, &why))
        text_add(out, "action=DUNNO\n\n");
    else if (outcome_is_permanent(&why))
        text_format(out, "action=%s %s %s\n\n", outcome_reply_code(&why), why.status, why.text);
    else /* The SMTP client reads this, and is owed no word of paths and servers. */
        text_format(out, "action=DEFER_IF_PERMIT %s %s\n\n", why.status,
                    strncmp(why.status, "4.2.", 4) == 0
                        ? why.text
                        : "the recipient cannot be checked just now");
}

void policy_session(struct session *session)
{
    struct request request;
    struct outcome why;
    bool going = true;

    while (going && session_await(session)) {
        struct arena arena = {0};

        going = read_request(session, &arena, &request);
        if (going)
            answer(session, &arena, request);
        arena_free(&arena);
        going = going && stream_flush(&session->stream, &why) && !session_is_stopping(session);
    }
}
