#include "report/dsn.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/domain.h"
#include "report/container.h"

static const char *action_name(struct arena *arena, enum dsn_action action)
{
    return strings_split(arena, DSN_ACTION_KEYWORDS, ", ").items[action];
}

const char *dsn_wording_name(struct arena *arena, const struct dsn *dsn)
{
    if (dsn->refusals != NULL)
        return "dsn-partial";
    return arena_format(arena, "dsn-%s", action_name(arena, dsn->action));
}

/* RFC 3464 section 2.3. */
static void add_recipient_fields(struct container *container, const struct dsn *dsn,
                                 const char *recipient, const struct outcome *outcome)
{
    const struct facts *facts = container->facts;

    text_add_char(&container->fields, '\n');
    container_address(container, "Original-Recipient", facts->original);
    container_address(container, "Final-Recipient", address_with_type(recipient));
    container_field(container, "Action", action_name(facts->arena, dsn->action));
    container_field(container, "Status", outcome->status);
    if (outcome->remote_mta[0] != '\0')
        container_field(container, "Remote-MTA",
                        arena_format(facts->arena, "dns; %s", outcome->remote_mta));

    const char *reply = outcome->text;

    if (outcome->remote_mta[0] == '\0')
        reply = arena_format(facts->arena, "%s %s %s", outcome_reply_code(outcome), outcome->status,
                             outcome->text);
    /* RFC 6533 section 4.1 keeps this field to ASCII even in a global report. */
    container_field(container, "Diagnostic-Code",
                    arena_format(facts->arena, "smtp; %s", ascii_likeness(facts->arena, reply)));
}

/* Anybody but the owner reads of one failure, under the address that they used. */
static void add_refusals(struct container *container, const struct dsn *dsn,
                         struct wording *wording)
{
    struct arena *arena = container->facts->arena;
    struct refusal only = {container->facts->public_address, *dsn->outcome};
    struct refusals shown = dsn->is_for_owner ? *dsn->refusals : (struct refusals){&only, 1};
    struct text text = text_new(arena);

    text_add(&text, wording->text);
    EACH (refusal, &shown) {
        add_recipient_fields(container, dsn, refusal->address, &refusal->why);
        if (dsn->is_for_owner)
            text_format(&text, "\n    %s", printable(arena, bytes_of(refusal->address), 900));
        text_format(&text, "\n    %s\n", refusal->why.text);
    }
    wording->text = text.data;
}

bool dsn_build(const struct facts *facts, const struct dsn *dsn, struct bytes *report,
               struct outcome *why)
{
    struct container container = container_new(facts, dsn->whole);
    const char *recipient = dsn->is_for_owner ? facts->recipient : facts->public_address;
    struct wording wording;

    if (!wording_for_sender(&dsn->templates, dsn_wording_name(facts->arena, dsn), facts,
                            dsn->outcome, &wording, why))
        return false;

    /* RFC 3464 section 2.2, and RFC 3461 section 6.3 (b) for a host without a domain. */
    const char *host = domain_to_ascii(facts->arena, facts->hostname);

    if (facts->envid != NULL)
        container_field(&container, "Original-Envelope-Id", facts->envid);
    container_field(&container, "Reporting-MTA",
                    arena_format(facts->arena, "%s; %s",
                                 strchr(host, '.') != NULL ? "dns" : "x-local-hostname", host));
    container_field(&container, "Arrival-Date", compose_date(facts->arena, facts->arrival));
    if (dsn->refusals != NULL)
        add_refusals(&container, dsn, &wording);
    else
        add_recipient_fields(&container, dsn, recipient, dsn->outcome);

    GMimeMessage *message = compose_answer(facts, "Mail Delivery System", facts->postmaster,
                                           facts->sender, wording.subject);
    bool recipient_failed = dsn->action == DSN_FAILED && dsn->refusals == NULL;
    if (recipient_failed && container.global) {
        /* Programs that read bounces skip the global part, but know this field and opening. */
        recipient = printable(facts->arena, bytes_of(recipient), 900);
        compose_field(facts, message, "X-Failed-Recipients", recipient);
        wording.text =
            arena_format(facts->arena,
                         "%s\nThis report relates to your message for:\nFinal-Recipient: "
                         "rfc822; %s\nAction: failed\nStatus: %s\n",
                         wording.text, recipient, dsn->outcome->status);
    }
    *report = container_finish(&container, message, "delivery-status", &wording);
    return true;
}
