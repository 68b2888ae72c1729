#include "lda/commands/check/findings.h"

#include <string.h>
#include <unistd.h>

#include "lda/commands/json.h"
#include "mime/base/utf8.h"

enum { PRINTED_OF_A_KIND = 5 };

static const char *level_of(const struct check *check, const json_t *list)
{
    if (list == check->faults)
        return "FAULT";
    if (list == check->warnings)
        return "warning";
    return "ok";
}

static void clear_progress(struct check *check)
{
    if (check->shows_progress)
        fputs("\r\033[K", stderr);
    check->shows_progress = false;
}

/* Findings are of one kind if they differ only in their subject, and in names, paths and numbers.
 */
static const char *kind_of(struct arena *arena, const char *level, const char *topic,
                           const char *detail)
{
    const char *after_subject = strstr(detail, ": ");
    struct text kind = text_new(arena);

    if (after_subject == NULL)
        after_subject = detail;
    text_format(&kind, "%s %s", level, topic);
    /* A replay is there to name each user. */
    if (strcmp(topic, "replay") == 0)
        text_add_bytes(&kind, (struct bytes){detail, (size_t)(after_subject - detail)});

    struct strings words = strings_split(arena, after_subject, " ");
    EACH (word, &words)
        if (strpbrk(*word, "@/=\"0123456789") == NULL)
            text_format(&kind, " %s", *word);
    return kind.data;
}

/* Returns how many of its kind there are now. */
static json_int_t count(struct check *check, struct arena *arena, const char *level,
                        const char *topic, const char *detail)
{
    const char *kind = kind_of(arena, level, topic, detail);
    json_int_t all = json_integer_value(json_array_get(json_object_get(check->kinds, kind), 0)) + 1;

    json_object_set_new_nocheck(check->kinds, kind, json_pack("[Isss]", all, level, topic, detail));
    return all;
}

void check_sum_up(struct check *check)
{
    const char *kind, *level, *topic, *detail;
    json_int_t all;
    json_t *row;

    clear_progress(check);
    json_object_foreach (check->kinds, kind, row) {
        if (json_unpack(row, "[Isss]", &all, &level, &topic, &detail) == 0 &&
            all > PRINTED_OF_A_KIND)
            printf("%-8s%s: %lld more of one kind, which --json lists. The last: %s\n", level,
                   topic, all - PRINTED_OF_A_KIND, detail);
    }
}

static PRINTF_LIKE(5, 0) void add(struct check *check, json_t *list, const char *topic,
                                  const char *remedy, const char *format, va_list arguments)
{
    struct arena scratch = {0};
    json_t *detail = json_line(arena_vformat(&scratch, format, arguments));
    const char *level = level_of(check, list);

    if (remedy != NULL)
        remedy = printable(&scratch, bytes_of(remedy), SIZE_MAX);
    if (check->prints &&
        count(check, &scratch, level, topic, json_string_value(detail)) <= PRINTED_OF_A_KIND) {
        clear_progress(check);
        printf("%-8s%s: %s\n", level, topic, json_string_value(detail));
        if (remedy != NULL)
            printf("%-8sTo mend: %s\n", "", remedy);
        fflush(stdout);
    }
    json_array_append_new(
        list, json_pack("{s:s, s:o, s:s*}", "check", topic, "detail", detail, "remedy", remedy));
    arena_free(&scratch);
}

void check_pass(struct check *check, const char *topic, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(check, check->passed, topic, NULL, format, arguments);
    va_end(arguments);
}

void check_warn(struct check *check, const char *topic, const char *remedy, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(check, check->warnings, topic, remedy, format, arguments);
    va_end(arguments);
}

void check_fault(struct check *check, const char *topic, const char *remedy, const char *format,
                 ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(check, check->faults, topic, remedy, format, arguments);
    va_end(arguments);
}

void check_show_progress(struct check *check, size_t count, const char *what)
{
    check->shows_progress = isatty(STDERR_FILENO);
    if (check->shows_progress)
        fprintf(stderr, "\r%zu %s...", count, what);
}

void check_progress(struct check *check, size_t entries)
{
    if (entries % 100 == 1 && check->replayed == 0)
        check_show_progress(check, entries - 1, "entries");
}
