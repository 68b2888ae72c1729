#include "lda/system/log.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/encode.h"

enum { VALUE_LIMIT = 800, STEP_LIMIT = 2000 };

struct log log_new(struct arena *arena)
{
    return (struct log){.pairs = text_new(arena)};
}

void log_pair(struct log *log, const char *key, const char *value)
{
    struct text *pairs = &log->pairs;
    const char *clean = printable(pairs->arena, bytes_of(value), VALUE_LIMIT);

    if (pairs->length > 0)
        text_add_char(pairs, ' ');
    text_add(pairs, key);
    text_add_char(pairs, '=');
    if (clean[0] == '\0' || strpbrk(clean, " \"\\=") != NULL)
        encode_quoted(pairs, clean);
    else
        text_add(pairs, clean);
}

void log_step(struct log *log, const char *format, ...)
{
    struct arena *arena = log->pairs.arena;
    va_list arguments;

    va_start(arguments, format);
    const char *step = arena_vformat(arena, format, arguments);
    va_end(arguments);
    strings_add(arena, &log->steps, printable(arena, bytes_of(step), STEP_LIMIT));
}

void log_note(struct log *log, const char *label, const char *text)
{
    log_step(log, "%s %s", label, text);
    strings_add(log->pairs.arena, &log->notes, log->steps.items[log->steps.count - 1]);
}

void log_warning(struct log *log, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    const char *warning = arena_vformat(log->pairs.arena, format, arguments);
    va_end(arguments);
    log_pair(log, "warning", warning);
    log_note(log, LOG_WARNING_LABEL, warning);
}

bool log_take_pair(struct bytes *line, struct bytes *key, struct bytes *value)
{
    bool is_quoted = false;
    size_t end = 0;

    if (!bytes_cut(line, '=', key))
        return false;
    for (; end < line->length; end++) {
        if (line->data[end] == ' ' && !is_quoted)
            break;
        if (line->data[end] == '"')
            is_quoted = !is_quoted;
        if (line->data[end] == '\\' && end + 1 < line->length)
            end++;
    }
    *value = (struct bytes){line->data, end};
    *line = bytes_trim(bytes_from(*line, end));
    return true;
}
