/* An explanation for a terminal. Its strings are printable lines already. */
#include "lda/commands/explain/explanation.h"

#include <stdio.h>
#include <string.h>

#include "mime/base/utf8.h"

enum { LIST_SHOWN = 200 };

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static void print_list(const json_t *list, const char *if_empty)
{
    struct arena scratch = {0};
    struct text line = text_new(&scratch);
    const json_t *item;
    size_t i;

    json_array_foreach (list, i, item)
        text_format(&line, "%s%s", i > 0 ? ", " : "", json_string_value(item));
    printf("%s%s", line.length > 0 ? printable(&scratch, text_bytes(&line), LIST_SHOWN) : if_empty,
           line.length > LIST_SHOWN ? "..." : "");
    arena_free(&scratch);
}

static void print_envelope(json_t *envelope)
{
    const json_t *claim;
    const char *name;

    puts("Envelope");
    json_object_foreach (envelope, name, claim)
        printf("  %-19s %s  (%s)\n", name,
               text_at(claim, "value")[0] != '\0' ? text_at(claim, "value") : "<>",
               text_at(claim, "source"));
}

static void print_searches(const json_t *searches)
{
    const json_t *search;
    size_t i;

    json_array_foreach (searches, i, search) {
        const json_t *found = json_object_get(search, "found");

        printf("%s  %s\n    -> ", i == 0 ? "\nSearches\n" : "", text_at(search, "filter"));
        print_list(found, json_is_null(found) ? "no answer" : "nothing");
        putchar('\n');
    }
}

/* The settings that have no value are listed together at the end. */
static void print_settings(json_t *settings)
{
    const json_t *setting;
    const char *name;
    int column = 0;

    json_object_foreach (settings, name, setting) {
        const json_t *values = json_object_get(setting, "values");
        const char *origin = text_at(setting, "origin");

        if (json_array_size(values) == 0)
            continue;
        printf("  %-19s ", name);
        print_list(values, "");
        printf("  (%s%s%s)\n", text_at(setting, "source"), origin != NULL ? " " : "",
               origin != NULL ? origin : "");
    }
    json_object_foreach (settings, name, setting) {
        if (json_array_size(json_object_get(setting, "values")) > 0)
            continue;
        if (column == 0)
            column = printf("  %-19s", "not set");
        if (column + (int)strlen(name) > 78)
            column = printf("\n  %-19s", "");
        column += printf(" %s", name);
    }
    if (column > 0)
        putchar('\n');
}

static void print_action(const json_t *action)
{
    const json_t *flags = json_object_get(action, "flags");
    const char *sender = text_at(action, "sender"), *host = text_at(action, "host");

    printf("  %-19s ", text_at(action, "action"));
    print_list(json_object_get(action, "to"), "");
    if (text_at(action, "folder") != NULL)
        printf("%s in %s%s", text_at(action, "folder"), text_at(action, "path"),
               json_array_size(flags) > 0 ? " with " : "");
    print_list(flags, "");
    if (text_at(action, "program") != NULL)
        printf("%s ", text_at(action, "program"));
    print_list(json_object_get(action, "arguments"), "");
    if (sender != NULL)
        printf(" from <%s>", sender);
    if (host != NULL)
        printf(" through %s", host);
    putchar('\n');
}

static void print_reports(json_t *reports)
{
    const json_t *report;
    const char *name;

    puts("\nReports");
    json_object_foreach (reports, name, report) {
        if (json_is_true(json_object_get(report, "send")))
            printf("  %-19s would be sent: %s\n", name, text_at(report, "text"));
        else
            printf("  %-19s none: %s  (%s)\n", name, text_at(report, "text"),
                   text_at(report, "reason"));
    }
}

void explanation_print(const json_t *explanation)
{
    const json_t *result = json_object_get(explanation, "result"), *item;
    const json_t *actions = json_object_get(explanation, "actions");
    size_t i;

    if (!json_is_true(json_object_get(explanation, "message_given")))
        puts("No message was given, so this is for a short one that asks for an MDN.\n");
    print_envelope(json_object_get(explanation, "envelope"));
    print_searches(json_object_get(explanation, "searches"));
    if (text_at(explanation, "entry") != NULL)
        printf("\nEntry %s\n", text_at(explanation, "entry"));
    print_settings(json_object_get(explanation, "settings"));
    json_array_foreach (json_object_get(explanation, "notes"), i, item)
        printf("%s  %s\n", i == 0 ? "\nNotes\n" : "", json_string_value(item));
    printf("\nActions\n%s", json_array_size(actions) == 0 ? "  none\n" : "");
    json_array_foreach (actions, i, item)
        print_action(item);
    print_reports(json_object_get(explanation, "reports"));
    printf("\nResult\n  %s %s\n", text_at(result, "status"), text_at(result, "text"));
    if (text_at(result, "detail")[0] != '\0')
        printf("  %s\n", text_at(result, "detail"));
}
