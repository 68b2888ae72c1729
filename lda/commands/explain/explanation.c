#include "lda/commands/explain/explanation.h"

#include <string.h>

#include "lda/commands/explain/reasons.h"
#include "lda/commands/json.h"
#include "lda/maildir/mailbox.h"
#include "lda/receive/dsn_parameters.h"

static void add_claim(json_t *envelope, const char *name, const char *value, const char *source)
{
    if (value != NULL)
        json_object_set_new(
            envelope, name,
            json_pack("{s:o, s:o}", "value", json_line(value), "source", json_line(source)));
}

static json_t *describe_envelope(struct arena *arena, const struct envelope *envelope)
{
    static const char *const rets[] = {[RET_HDRS] = "hdrs", [RET_FULL] = "full"};
    const struct typed_address *original = &envelope->original;
    json_t *claims = json_object();

    add_claim(claims, "sender", envelope->sender, envelope->sender_source);
    add_claim(claims, "recipient", envelope->recipient, envelope->recipient_source);
    add_claim(claims, "login", envelope->login, envelope->address != NULL ? "USER" : "-d");
    add_claim(claims, "original_recipient",
              original->address != NULL
                  ? arena_format(arena, "%s;%s", original->type, original->address)
                  : NULL,
              envelope->original_source);
    add_claim(claims, "notify", envelope->notify != 0 ? notify_text(arena, envelope->notify) : NULL,
              "--notify");
    add_claim(claims, "ret", rets[envelope->ret], "--ret");
    add_claim(claims, "envid", envelope->envid, "--envid");
    return claims;
}

static json_t *describe_searches(const struct rehearsal *rehearsal, const struct delivery *delivery)
{
    const struct matches *matches = &rehearsal->matches;
    json_t *searches = json_array();

    for (size_t i = 0; i < rehearsal->searches.count && i <= matches->search; i++) {
        const char *filter =
            search_filter(delivery->arena, delivery->config, &rehearsal->searches.items[i]);
        json_t *found = rehearsal->was_answered ? json_array() : json_null();

        EACH (entry, &matches->entries)
            if (i == matches->search)
                json_array_append_new(found, json_line(entry->dn));
        json_array_append_new(searches,
                              json_pack("{s:o, s:o}", "filter", json_line(filter), "found", found));
    }
    return searches;
}

static json_t *describe_setting(const struct delivery *delivery, size_t row)
{
    const struct assignment *site = &delivery->config->mappings[row].fallback;
    const struct origin *origin = &delivery->recipient.origins[row];
    const char *fallback = site->value != NULL ? site->value : setting_table[row].fallback;

    if (origin->values.count > 0)
        return json_pack("{s:o, s:s, s:o}", "values", json_lines(&origin->values), "source",
                         "attribute", "origin",
                         json_line(strings_join(delivery->arena, &origin->attributes, ", ")));
    return json_pack("{s:o, s:s, s:o}", "values",
                     json_lines(&(struct strings){&fallback, fallback != NULL}), "source",
                     "default", "origin", json_line(site->value != NULL ? site->origin : NULL));
}

static json_t *describe_settings(const struct delivery *delivery)
{
    json_t *settings = json_object();

    for (size_t row = 0; row < delivery->recipient.settings_read; row++)
        json_object_set_new(settings, setting_table[row].name, describe_setting(delivery, row));
    return settings;
}

static json_t *describe_action(const struct delivery *delivery, const struct action *action)
{
    if (action->kind == ACTION_STORE)
        return json_pack(
            "{s:s, s:o, s:o, s:o}", "action", "store", "folder", json_line(action->folder->name),
            "path", json_line(folder_path(action->folder)), "flags", json_lines(&action->flags));
    if (action->kind == ACTION_PIPE)
        return json_pack("{s:s, s:o, s:o}", "action", "pipe", "program",
                         json_line(action->call->name), "arguments",
                         json_lines(&action->call->arguments));
    if (action->kind == ACTION_POST)
        return json_pack("{s:s, s:o, s:o}", "action", "post", "to", json_lines(&action->recipients),
                         "host", json_line(delivery->config->news.server.host));
    if (action->kind == ACTION_RELAY)
        return json_pack("{s:s, s:o, s:o}", "action", "relay", "to",
                         json_lines(&action->recipients), "host", json_line(action->place));
    return json_pack("{s:s, s:o, s:o}", "action",
                     action->kind == ACTION_FORWARD ? "forward" : "resend", "to",
                     json_lines(&action->recipients), "sender", json_line(action->sender));
}

static json_t *describe_actions(const struct delivery *delivery)
{
    json_t *actions = json_array();

    if (!outcome_is_success(&delivery->outcome))
        return actions;
    for (size_t i = 0; i < delivery->plan.count; i++)
        if (!delivery->steps[i].was_had)
            json_array_append_new(actions, describe_action(delivery, &delivery->plan.items[i]));
    return actions;
}

static json_t *describe_report(const struct delivery *delivery, struct answer answer)
{
    if (answer.result == ANSWER_NOT_CONSIDERED)
        answer.word = outcome_is_success(&delivery->outcome) ? "not-configured" : "not-delivered";
    return json_pack("{s:b, s:s, s:s}", "send", answer.result == ANSWER_SENT, "reason", answer.word,
                     "text", reason_in_words(answer.word));
}

json_t *explanation_of(const struct rehearsal *rehearsal, const struct delivery *delivery)
{
    const struct outcome *outcome = &delivery->outcome;
    const struct entry *entry = delivery->recipient.entry;

    return json_pack("{s:b, s:o, s:o, s:o, s:o, s:o, s:o, s:{s:o, s:o, s:o}, s:{s:s, s:s, s:s}}",
                     "message_given", rehearsal->has_message, "envelope",
                     describe_envelope(delivery->arena, &delivery->envelope), "searches",
                     describe_searches(rehearsal, delivery), "entry",
                     json_line(entry != NULL ? entry->dn : NULL), "settings",
                     describe_settings(delivery), "notes", json_lines(&delivery->log.notes),
                     "actions", describe_actions(delivery), "reports", "dsn",
                     describe_report(delivery, delivery->answers.dsn), "mdn",
                     describe_report(delivery, delivery->answers.mdn), "reply",
                     describe_report(delivery, delivery->answers.reply), "result", "status",
                     outcome->status, "text", outcome->text, "detail", outcome->detail);
}
