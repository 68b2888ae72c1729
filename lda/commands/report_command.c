/* doorstep report: prints a report without sending it, or reads one. */
#include <stdio.h>
#include <string.h>

#include "lda/agent/process.h"
#include "lda/commands/command.h"
#include "lda/commands/json.h"
#include "lda/delivery/notify/report_builder.h"
#include "report/read.h"

/* Leaves the slot alone if the flag was not given. */
static bool choose(struct agent *agent, const char *flag, const char *text, const char *keywords,
                   void *slot, struct problem *problem)
{
    if (text == NULL)
        return true;
    return value_keyword(&(struct value){&agent->arena, text, keywords}, slot, &problem->why) ||
           FAIL_USAGE(problem, "%s: %s", flag, problem->why.text);
}

static bool make_mdn(struct agent *agent, struct bytes *report, struct problem *problem)
{
    struct mdn mdn = {.error = agent->options.error};

    return choose(agent, "--disposition", agent->options.disposition, DISPOSITION_KEYWORDS,
                  &mdn.disposition, problem) &&
           build_mdn(&agent->delivery, mdn, report, &problem->why);
}

static const char *given_or(const char *given, const char *fallback)
{
    return given != NULL ? given : fallback;
}

static bool make_dsn(struct agent *agent, struct bytes *report, struct problem *problem)
{
    const struct options *options = &agent->options;
    struct outcome outcome;
    struct dsn dsn = {DSN_FAILED, &outcome};

    if (options->status != NULL && options->status[0] == '2')
        dsn.action = DSN_DELIVERED;
    if (!choose(agent, "--action", options->action, DSN_ACTION_KEYWORDS, &dsn.action, problem))
        return false;

    bool failed = dsn.action == DSN_FAILED;
    const char *status = given_or(options->status, failed ? "5.0.0" : "2.0.0");
    bool is_code = status[0] != '\0' && status_length(status) == strlen(status);
    if (!is_code || (status[0] == '2') == failed)
        return FAIL_USAGE(problem, "--status \"%s\" is not a code for this action, such as %s",
                          status, failed ? "5.2.2" : "2.0.0");
    outcome_set(&outcome, status, "%s",
                given_or(options->reason, failed ? "the message was refused" : "delivered"));
    dsn.is_for_owner = true;
    return build_dsn(&agent->delivery, dsn, report, &problem->why);
}

/* A delivery distrusts Original-Recipient, but in a stored message it is Doorstep's own. */
static bool receive_stored(struct agent *agent, struct outcome *why)
{
    struct envelope_claims *claims = &agent->options.claims;

    if (!agent_read_message(agent, why))
        return false;
    if (claims->orcpt == NULL && claims->original == NULL)
        claims->orcpt = agent->message.dropped_original_recipient;
    return agent_build_envelope(agent, why);
}

typedef bool report_maker(struct agent *agent, struct bytes *report, struct problem *problem);

static bool print_report(struct agent *agent, report_maker *make, struct problem *problem)
{
    const struct envelope *envelope = &agent->delivery.envelope;
    struct outcome *why = &problem->why;
    struct bytes report;

    if (!agent_configure(agent, why) || !receive_stored(agent, why))
        return false;
    if (!address_is_valid(envelope->sender))
        return FAIL_USAGE(problem, "a report needs somebody to go to: give -f SENDER");
    if (envelope->recipient == NULL)
        return FAIL_USAGE(problem, "a report needs the recipient's address: give -d ADDRESS");
    if (!make(agent, &report, problem))
        return false;
    EACH (note, &agent->delivery.log.notes)
        process_say("%s", *note);
    return fwrite(report.data, 1, report.length, stdout) == report.length ||
           FAIL_ERRNO(why, "cannot write the report");
}

static void add_field(struct arena *arena, json_t *object, const struct report_field *field)
{
    char *key = arena_string(arena, field->name);
    const char *value = field->value;

    for (char *at = key; (at = strchr(at, '-')) != NULL;)
        *at = '_';

    const json_t *earlier = json_object_get(object, key);
    /* An MDN may repeat these: RFC 8098 section 3.2.7, and RFC 3798 before it. */
    const char *repeatable[] = {"error", "failure", "warning"};
    if (earlier != NULL &&
        !strings_have_nocase(&(struct strings){repeatable, COUNT(repeatable)}, key))
        return;
    if (earlier != NULL)
        value = arena_format(arena, "%s; %s", json_string_value(earlier), value);
    json_object_set_new(object, key, json_line(value));
    if (field->type != NULL)
        json_object_set_new(object, arena_format(arena, "%s_type", key), json_line(field->type));
}

static json_t *fields_as_json(struct arena *arena, json_t *object,
                              const struct report_fields *fields)
{
    EACH (field, fields)
        add_field(arena, object, field);
    return object;
}

static json_t *reading_as_json(struct arena *arena, const struct report_reading *reading)
{
    json_t *recipients = json_array();

    EACH (recipient, &reading->recipients)
        json_array_append_new(recipients, fields_as_json(arena, json_object(), recipient));
    return fields_as_json(
        arena,
        json_pack("{s:s, s:o}", "type", reading->is_mdn ? "mdn" : "dsn", "recipients", recipients),
        &reading->message);
}

static void print_fields(const struct report_fields *fields)
{
    EACH (field, fields) {
        if (field->type != NULL)
            printf("%s: %s;%s\n", field->name, field->type, field->value);
        else
            printf("%s: %s\n", field->name, field->value);
    }
}

static bool read_report(struct agent *agent, struct outcome *why)
{
    struct report_reading reading;

    if (!agent_read_message(agent, why) || !message_spool(&agent->message, why) ||
        !report_read(&agent->arena, &agent->message.content, &reading, why))
        return false;
    if (agent->options.json)
        return json_print(reading_as_json(&agent->arena, &reading), why);
    printf("type: %s\n", reading.is_mdn ? "mdn" : "dsn");
    print_fields(&reading.message);
    EACH (recipient, &reading.recipients) {
        putchar('\n');
        print_fields(recipient);
    }
    return true;
}

static bool run(struct agent *agent, struct problem *problem)
{
    struct outcome *why = &problem->why;
    const char *kind = agent->options.operands.items[0];

    agent->options.config.optional = true;
    if (equal_nocase(kind, "read"))
        return read_report(agent, why);
    if (equal_nocase(kind, "mdn"))
        return print_report(agent, make_mdn, problem);
    if (equal_nocase(kind, "dsn"))
        return print_report(agent, make_dsn, problem);
    return FAIL_USAGE(problem, "\"%s\" is not one of mdn, dsn, read", kind);
}

const struct command report_command = {
    "usage: doorstep report mdn|dsn -f SENDER -d RECIPIENT [options] < message\n"
    "       doorstep report read [--json] < report\n\n"
    "Prints a report about a message without sending it, or the fields of any MDN or DSN.\n",
    OPTIONS_ENVELOPE | OPTIONS_REPORT,
    1,
    run,
};
