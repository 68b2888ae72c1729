#include "lda/commands/check/findings.h"

#include <unistd.h>

#include "lda/commands/json.h"
#include "mime/base/utf8.h"

static const char *level_of(const struct check *check, const json_t *list)
{
    if (list == check->faults)
        return "FAULT";
    if (list == check->warnings)
        return "warning";
    return "ok";
}

static PRINTF_LIKE(5, 0) void add(struct check *check, json_t *list, const char *topic,
                                  const char *remedy, const char *format, va_list arguments)
{
    struct arena scratch = {0};
    json_t *detail = json_line(arena_vformat(&scratch, format, arguments));
    const char *level = level_of(check, list);

    if (remedy != NULL)
        remedy = printable(&scratch, bytes_of(remedy), SIZE_MAX);
    if (check->shows_progress)
        fputs("\r\033[K", stderr);
    check->shows_progress = false;
    if (check->prints) {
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

void check_progress(struct check *check, size_t entries)
{
    if (entries % 100 != 1)
        return;
    check->shows_progress = isatty(STDERR_FILENO);
    if (check->shows_progress)
        fprintf(stderr, "\r%zu entries...", entries - 1);
}
