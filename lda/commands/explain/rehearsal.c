#include "lda/commands/explain/rehearsal.h"

#include <unistd.h>

#include "mime/base/utf8.h"

/* The first question is the one for the recipient. */
static bool find(struct directory *witness, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct rehearsal *rehearsal = (struct rehearsal *)witness;

    if (rehearsal->was_asked)
        return rehearsal->directory->find(rehearsal->directory, arena, searches, matches, why);
    rehearsal->was_asked = true;
    rehearsal->searches = *searches;
    rehearsal->was_answered =
        rehearsal->directory->find(rehearsal->directory, arena, searches, matches, why);
    if (rehearsal->was_answered)
        rehearsal->matches = *matches;
    return rehearsal->was_answered;
}

static void close_directory(struct directory *witness)
{
    struct directory *directory = ((struct rehearsal *)witness)->directory;

    directory->close(directory);
}

/* A terminal, or empty input, is no message. */
static bool receive(struct rehearsal *rehearsal, struct agent *agent, struct outcome *why)
{
    if (agent->options.input != NULL || !isatty(STDIN_FILENO)) {
        rehearsal->has_message = agent_read_message(agent, why);
        bool nothing_was_piped = agent->message.is_empty && agent->options.input == NULL;

        if (!rehearsal->has_message && !nothing_was_piped)
            return false;
    }
    return agent_build_envelope(agent, why);
}

/* The made-up message asks for an MDN, so that the recipient's policy shows. */
static bool make_up_message(struct agent *agent, struct outcome *why)
{
    const struct envelope *envelope = &agent->delivery.envelope;
    struct arena *arena = &agent->arena;
    const char *sender = printable(arena, bytes_of(envelope->sender), SIZE_MAX);
    const char *recipient = envelope->received_as != NULL ? envelope->received_as : "";
    struct bytes *mail = arena_alloc(arena, sizeof *mail);

    *mail = bytes_of(arena_format(
        arena, "From: <%s>\nTo: <%s>\nSubject: Hello\n" MDN_REQUEST_FIELD ": <%s>\n\nHello.\n",
        sender, printable(arena, bytes_of(recipient), SIZE_MAX), sender));
    agent->delivery.message = &agent->message;
    return message_receive(&agent->message, arena, input_from_bytes(mail), why);
}

bool rehearse(struct rehearsal *rehearsal, struct agent *agent, struct outcome *why)
{
    struct delivery *delivery = &agent->delivery;

    *rehearsal = (struct rehearsal){{find, close_directory}};
    if (!agent_configure(agent, why) || !receive(rehearsal, agent, why))
        return false;
    rehearsal->directory = delivery->directory;
    delivery->directory = &rehearsal->witness;
    delivery->is_dry_run = true;

    bool resolved = delivery_resolve(delivery);
    if (!rehearsal->has_message && !make_up_message(agent, why))
        return false;
    if (resolved)
        delivery_carry_out(delivery);
    delivery_notify(delivery);
    return true;
}
