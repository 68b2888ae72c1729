#include "lda/commands/sieve_listing.h"

#include <stdio.h>

static json_t *add_action(json_t *actions, const char *name, struct strings flags,
                          const char *operand)
{
    json_t *action = json_pack("{s:s, s:o, s:o}", "action", name, "flags", json_lines(&flags),
                               "argument", json_line(operand));

    json_array_append_new(actions, action);
    return action;
}

static void add_plain(json_t *actions, const char *name, const char *operand)
{
    add_action(actions, name, (struct strings){0}, operand);
}

static void add_with_more(json_t *actions, const char *name, const char *operand,
                          struct strings more)
{
    json_object_set_new(add_action(actions, name, (struct strings){0}, operand), "arguments",
                        json_lines(&more));
}

static void add_ending(json_t *actions, const struct sieve_result *result)
{
    size_t deliveries = result->filings.count + result->redirects.count + result->pipes.count;

    if (result->rejection != NULL)
        add_plain(actions, result->is_ereject ? "ereject" : "reject", result->rejection);
    else if (result->keep)
        add_action(actions, "keep", result->kept.flags, NULL);
    else if (deliveries == 0)
        add_plain(actions, "discard", NULL);
}

json_t *sieve_listing_of(const struct sieve_result *result)
{
    json_t *actions = json_array();

    EACH (event, &result->events)
        add_with_more(actions, event->command, event->arguments.items[0],
                      (struct strings){event->arguments.items + 1, event->arguments.count - 1});
    EACH (filing, &result->filings)
        add_action(actions, "fileinto", filing->flags, filing->folder);
    EACH (address, &result->redirects)
        add_plain(actions, "redirect", *address);
    EACH (pipe, &result->pipes)
        add_with_more(actions, "pipe", pipe->name, pipe->arguments);
    EACH (notification, &result->notifications) {
        EACH (address, &notification->to)
            add_plain(actions, "notify", *address);
        EACH (address, &notification->cc)
            add_plain(actions, "notify", *address);
    }
    if (result->vacation != NULL)
        add_plain(actions, "vacation", result->vacation->text);
    add_ending(actions, result);
    return actions;
}

static void print_escaped(const char *before, const json_t *string, const char *after)
{
    fputs(before, stdout);
    for (const char *at = json_string_value(string); *at != '\0'; at++)
        printf("%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
    fputs(after, stdout);
}

void sieve_listing_print(const json_t *actions)
{
    const json_t *action, *item;
    size_t i, j;

    json_array_foreach (actions, i, action) {
        const json_t *flags = json_object_get(action, "flags");
        const json_t *argument = json_object_get(action, "argument");

        print_escaped("", json_object_get(action, "action"), "");
        json_array_foreach (flags, j, item)
            print_escaped(j == 0 ? " :flags \"" : " ", item,
                          j + 1 == json_array_size(flags) ? "\"" : "");
        if (json_is_string(argument))
            print_escaped(" \"", argument, "\"");
        json_array_foreach (json_object_get(action, "arguments"), j, item)
            print_escaped(" \"", item, "\"");
        putchar('\n');
    }
}
