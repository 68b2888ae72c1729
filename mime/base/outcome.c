#include "mime/base/outcome.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "mime/base/utf8.h"

/* "after" may be the line's own old content. */
static PRINTF_LIKE(4, 0) void set_line(char *line, size_t size, const char *after,
                                       const char *format, va_list arguments)
{
    struct arena scratch = {0};
    const char *whole = arena_vformat(&scratch, format, arguments);

    if (after != NULL)
        whole = arena_format(&scratch, "%s: %s", whole, after);
    snprintf(line, size, "%s", printable(&scratch, bytes_of(whole), size - 1));
    arena_free(&scratch);
}

static enum cause cause_of(const char *status)
{
    static const struct {
        const char *status;
        enum cause cause;
    } causes[] = {
        {"4.2.1", CAUSE_MAILBOX_CLOSED},
        {"4.2.2", CAUSE_MAILBOX_FULL},
        {"4.3.5", CAUSE_SETTING},
        {"4.5.0", CAUSE_PROTOCOL},
        {"4.5.4", CAUSE_OTHER_CONFIGURATION},
        {"4.7.1", CAUSE_NOT_OWN_ENTRY},
        {"4.7.5", CAUSE_TLS},
        {"5.0.0", CAUSE_UNSTATED},
        {"5.1.1", CAUSE_UNKNOWN_RECIPIENT},
        {"5.1.4", CAUSE_AMBIGUOUS_RECIPIENT},
        {"5.1.6", CAUSE_MOVED},
        {"5.2.1", CAUSE_MAILBOX_CLOSED},
        {"5.2.2", CAUSE_MAILBOX_FULL},
        {"5.2.3", CAUSE_TOO_LARGE},
    };

    EACH_ROW (row, causes)
        if (strcmp(row->status, status) == 0)
            return row->cause;
    return CAUSE_OTHER;
}

void outcome_set(struct outcome *outcome, const char *status, const char *format, ...)
{
    struct outcome fresh = {.cause = cause_of(status)};
    va_list arguments;

    snprintf(fresh.status, sizeof fresh.status, "%s", status);
    va_start(arguments, format);
    set_line(fresh.text, sizeof fresh.text, NULL, format, arguments);
    va_end(arguments);
    *outcome = fresh;
}

static const char *status_of_errno(int error)
{
    if (error == ENOSPC)
        return "4.3.1";
    if (error == EDQUOT)
        return "4.2.2";
    return "4.3.0";
}

void outcome_set_errno(struct outcome *outcome, const char *format, ...)
{
    int error = errno;
    va_list arguments;

    outcome_set(outcome, status_of_errno(error), "%s", strerror(error));
    va_start(arguments, format);
    set_line(outcome->text, sizeof outcome->text, outcome->text, format, arguments);
    va_end(arguments);
    outcome->error = error;
}

void outcome_locate(struct outcome *outcome, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    set_line(outcome->text, sizeof outcome->text, outcome->text, format, arguments);
    va_end(arguments);
}

void outcome_set_detail(struct outcome *outcome, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    set_line(outcome->detail, sizeof outcome->detail, NULL, format, arguments);
    va_end(arguments);
}

bool outcome_is_success(const struct outcome *outcome)
{
    return outcome->status[0] == '2';
}

bool outcome_is_unknown_recipient(const struct outcome *outcome)
{
    return outcome->cause == CAUSE_UNKNOWN_RECIPIENT && outcome->remote_mta[0] == '\0';
}

bool outcome_is_permanent(const struct outcome *outcome)
{
    return outcome->status[0] == '5';
}

bool outcome_is_passing_fault(const struct outcome *outcome)
{
    static const int lasting[] = {EACCES, EINVAL,  EISDIR, ELOOP, ENAMETOOLONG,
                                  ENOENT, ENOTDIR, ENXIO,  EPERM};

    EACH_ROW (error, lasting)
        if (outcome->error == *error)
            return false;
    return outcome->status[0] == '4' && outcome->cause != CAUSE_SETTING;
}

const char *outcome_reply_code(const struct outcome *outcome)
{
    /* RFC 5321 section 4.2.3. The first row whose prefix fits the status counts. */
    static const char *const codes[][2] = {{"2", "250"},     {"4.2.2", "452"}, {"4.3.1", "452"},
                                           {"4.2", "450"},   {"5.2.2", "552"}, {"5.2.3", "552"},
                                           {"5.3.4", "552"}, {"5.1.3", "553"}, {"5.1.7", "553"},
                                           {"5.4", "554"},   {"5.5", "501"},   {"5", "550"}};

    EACH_ROW (code, codes)
        if (bytes_have_prefix_nocase(bytes_of(outcome->status), (*code)[0]))
            return (*code)[1];
    return "451";
}

size_t status_length(const char *text)
{
    size_t length = 1;

    if (text[0] != '2' && text[0] != '4' && text[0] != '5')
        return 0;
    /* RFC 3464 section 2.3.4: up to three digits, without a leading zero. */
    for (int part = 0; part < 2; part++) {
        size_t digits = text[length] == '.' ? strspn(text + length + 1, "0123456789") : 0;

        bool has_leading_zero = digits > 1 && text[length + 1] == '0';

        if (digits == 0 || digits > 3 || has_leading_zero)
            return 0;
        length += 1 + digits;
    }
    return length;
}

bool outcome_is_deferral(const struct outcome *outcome)
{
    return !outcome_is_success(outcome) && !outcome_is_permanent(outcome);
}
