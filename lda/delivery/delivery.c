#include "lda/delivery/delivery.h"

#include <string.h>
#include <syslog.h>

#include "lda/system/deadline.h"

void delivery_start(struct delivery *delivery, struct arena *arena)
{
    *delivery = (struct delivery){.arena = arena,
                                  .ledger.records = TREE_CLOSED,
                                  .effects.folder = TREE_CLOSED,
                                  .history = HISTORY_CLOSED,
                                  .log = log_new(arena),
                                  .arrival = time(NULL),
                                  .started = clock_milliseconds()};
    outcome_set(&delivery->outcome, "4.3.0", "the delivery was not completed");
}

void delivery_end(struct delivery *delivery)
{
    history_close(&delivery->history);
    effects_close(&delivery->effects);
    ledger_close(&delivery->ledger);
    EACH (message, &delivery->filtered)
        message_close(*message);
}

struct lookup delivery_lookup(const struct delivery *delivery, enum follow follow)
{
    struct log *unheard = arena_alloc(delivery->arena, sizeof *unheard);

    *unheard = log_new(delivery->arena);
    return (struct lookup){delivery->directory,
                           delivery->arena,
                           delivery->config,
                           unheard,
                           deadline_in(delivery->config->directory.timeout),
                           follow};
}

/* An address that has the message needs no other, however the entry names it next time. */
const char *action_verb(const struct action *action)
{
    static const char *const verbs[] = {
        [ACTION_STORE] = VERB_STORE, [ACTION_FORWARD] = VERB_SEND, [ACTION_RESEND] = VERB_SEND,
        [ACTION_RELAY] = VERB_SEND,  [ACTION_POST] = VERB_POST,    [ACTION_PIPE] = VERB_PIPE,
    };

    return verbs[action->kind];
}

bool action_sends(const struct action *action)
{
    return strcmp(action_verb(action), VERB_SEND) == 0;
}

/* One address may have a mailbox on each of two hosts. */
const char *action_whom(const struct delivery *delivery, const struct action *action,
                        const char *recipient)
{
    if (action->kind == ACTION_RELAY)
        recipient = arena_format(delivery->arena, "%s at %s", recipient, action->place);
    return lower_case(delivery->arena, recipient);
}

/* A person has the message, whatever the detail was. */
static const char *whom_in_history(const struct delivery *delivery, const struct action *action,
                                   const char *recipient)
{
    if (recipient == NULL)
        return action->place;
    EACH (pair, &delivery->plan.plain_addresses)
        if (strcmp(pair->name, recipient) == 0)
            return action_whom(delivery, action, pair->value);
    return action_whom(delivery, action, recipient);
}

bool delivery_had(const struct delivery *delivery, const struct action *action,
                  const char *recipient)
{
    if (action->is_repeated)
        return false;
    if (recipient != NULL && delivery->plan.has_sent_on)
        return true;
    return delivery->history.first != 0 &&
           effects_have(&delivery->history.before, action_verb(action),
                        whom_in_history(delivery, action, recipient));
}

void delivery_confirm(struct delivery *delivery, const struct action *action,
                      const struct strings *recipients)
{
    struct strings whom = {0};

    if (action->recipients.count == 0) {
        effects_confirm(&delivery->effects, action_verb(action), action->place, "");
        strings_add(delivery->arena, &whom, action->place);
    }
    EACH (recipient, recipients) {
        effects_confirm(&delivery->effects, action_verb(action),
                        action_whom(delivery, action, *recipient), "");
        strings_add(delivery->arena, &whom, whom_in_history(delivery, action, *recipient));
    }
    history_confirm(&delivery->history, action_verb(action), &whom);
}

/* The file lives for the longest period, so that tests with different periods share it. */
struct record delivery_mark(const struct delivery *delivery, const struct sieve_mark *mark)
{
    struct record record = {"duplicate", SIEVE_MARK_SECONDS_LIMIT, .counts_for = mark->seconds};

    strings_add(delivery->arena, &record.words, mark->handle);
    strings_add(delivery->arena, &record.words, mark->id);
    return record;
}

static void log_if_known(struct log *line, const char *key, const char *value)
{
    if (value != NULL && value[0] != '\0')
        log_pair(line, key, value);
}

static int priority_of(const struct outcome *outcome)
{
    if (outcome_is_success(outcome))
        return LOG_INFO;
    if (outcome_is_permanent(outcome))
        return LOG_NOTICE;
    return LOG_WARNING;
}

const char *delivery_log(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const struct outcome *outcome = &delivery->outcome;
    struct arena *arena = delivery->arena;
    struct log line = log_new(arena);

    if (delivery->message != NULL)
        log_if_known(&line, "msgid", header_text(arena, &delivery->message->header, "Message-ID"));
    if (envelope->sender != NULL)
        log_pair(&line, "from", envelope->sender[0] != '\0' ? envelope->sender : "<>");
    log_if_known(&line, "to", envelope->recipient != NULL ? envelope->recipient : envelope->login);
    log_if_known(&line, "orig_to", envelope->original.address);
    log_pair(&line, "status", outcome->status);
    if (delivery->log.pairs.length > 0)
        text_format(&line.pairs, " %s", delivery->log.pairs.data);
    log_if_known(&line, "dsn", delivery->answers.dsn.word);
    log_if_known(&line, "mdn", delivery->answers.mdn.word);
    log_if_known(&line, "reply", delivery->answers.reply.word);
    if (!outcome_is_success(outcome))
        log_pair(&line, "reason", outcome->text);
    log_if_known(&line, "detail", outcome->detail);
    log_pair(&line, "ms",
             arena_format(arena, "%lld", (long long)(clock_milliseconds() - delivery->started)));
    log_send(priority_of(outcome), line.pairs.data);
    return line.pairs.data;
}
