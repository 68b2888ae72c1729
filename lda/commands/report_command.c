/* doorstep report: prints a report without sending it, or reads one. */
#include <stdio.h>
#include <string.h>

#include "lda/agent/process.h"
#include "lda/commands/command.h"
#include "lda/commands/json.h"
#include "lda/delivery/notify/report_builder.h"
#include "report/read.h"

static bool choose(struct agent *agent, const char *flag, const char *text, const char *keywords,
                   void *slot, struct problem *problem)
{
    return text == NULL ||
           value_keyword(&(struct value){&agent->arena, text, keywords}, slot, &problem->why) ||
           FAIL_USAGE(problem, "%s: %s", flag, problem->why.text);
}

static bool make_mdn(struct agent *agent, struct bytes *report, struct problem *problem)
{
    struct mdn mdn = {.error = agent->options.error};

    return choose(agent, "--disposition", agent->options.disposition, DISPOSITION_KEYWORDS,
                  &mdn.disposition, problem) &&
           build_mdn(&agent->delivery, mdn, report, &problem->why);
}

static bool make_dsn(struct agent *agent, struct bytes *report, struct problem *problem)
{
    const struct options *options = &agent->options;
    enum dsn_action action =
        options->status != NULL && options->status[0] == '2' ? DSN_DELIVERED : DSN_FAILED;

    if (!choose(agent, "--action", options->action, DSN_ACTION_KEYWORDS, &action, problem))
        return false;

    const char *status = options->status != NULL ? options->status
                         : action == DSN_FAILED  ? "5.0.0"
                                                 : "2.0.0";
    if (status[0] == '\0' || status_length(status) != strlen(status) ||
        (status[0] == '2') == (action == DSN_FAILED))
        return FAIL_USAGE(problem, "--status \"%s\" is not a code for this action, such as %s",
                          status, action == DSN_FAILED ? "5.2.2" : "2.0.0");
    outcome_set(&agent->delivery.outcome, status, "%s",
                options->reason != NULL ? options->reason
                : action == DSN_FAILED  ? "the message was refused"
                                        : "delivered");
    return build_dsn(&agent->delivery, (struct dsn){action, &agent->delivery.outcome}, report,
                     &problem->why);
}

static bool print_report(struct agent *agent, bool is_mdn, struct problem *problem)
{
    const struct envelope *envelope = &agent->delivery.envelope;
    struct outcome *why = &problem->why;
    struct bytes report;

    if (!agent_configure(agent, why) || !agent_receive(agent, why))
        return false;
    if (!address_is_valid(envelope->sender))
        return FAIL_USAGE(problem, "a report needs somebody to go to: give -f SENDER");
    if (envelope->recipient == NULL)
        return FAIL_USAGE(problem, "a report needs the recipient's address: give -d ADDRESS");
    if (!(is_mdn ? make_mdn : make_dsn)(agent, &report, problem))
        return false;
    EACH (note, &agent->delivery.log.notes)
        process_say("%s", *note);
    return fwrite(report.data, 1, report.length, stdout) == report.length ||
           FAIL_ERRNO(why, "cannot write the report");
}

/* Of a field that is repeated, the first value counts. */
static json_t *fields_as_json(struct arena *arena, json_t *object,
                              const struct report_fields *fields)
{
    EACH (field, fields) {
        char *key = arena_string(arena, field->name);

        for (char *at = key; (at = strchr(at, '-')) != NULL;)
            *at = '_';
        if (json_object_get(object, key) != NULL)
            continue;
        json_object_set_new(object, key, json_line(field->value));
        if (field->type != NULL)
            json_object_set_new(object, arena_format(arena, "%s_type", key),
                                json_line(field->type));
    }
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
    EACH (field, fields)
        printf("%s: %s%s%s\n", field->name, field->type != NULL ? field->type : "",
               field->type != NULL ? ";" : "", field->value);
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
    if (equal_nocase(kind, "mdn") || equal_nocase(kind, "dsn"))
        return print_report(agent, equal_nocase(kind, "mdn"), problem);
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
