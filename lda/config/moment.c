#include "lda/config/moment.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

/* Takes an optional separator and then exactly this many digits, or nothing. */
static bool take(const char **at, const char *separators, int digits, int highest, int *number)
{
    const char *next = *at + (**at != '\0' && strchr(separators, **at) != NULL);
    int value = 0;

    for (; digits > 0; digits--, next++) {
        if (!isdigit((unsigned char)*next))
            return false;
        value = value * 10 + *next - '0';
    }
    if (value > highest)
        return false;
    *number = value;
    *at = next;
    return true;
}

static bool take_date(const char **at, struct tm *when)
{
    if (!take(at, "", 4, 9999, &when->tm_year) || !take(at, "-", 2, 12, &when->tm_mon) ||
        !take(at, "-", 2, 31, &when->tm_mday))
        return false;
    when->tm_year -= 1900;
    when->tm_mon--;

    /* timegm() turns the 30th of February into a day in March. */
    struct tm normal = *when;
    return when->tm_year > 70 && timegm(&normal) != -1 && normal.tm_mon == when->tm_mon;
}

static bool read_moment(const char *at, bool is_end, time_t *moment)
{
    struct tm when = {.tm_isdst = -1};
    int hours = 0, minutes = 0;

    if (!take_date(&at, &when))
        return false;
    if (!take(&at, "Tt ", 2, 23, &when.tm_hour))
        when.tm_mday += is_end;
    else if (take(&at, ":", 2, 59, &when.tm_min) && take(&at, ":", 2, 60, &when.tm_sec) &&
             (*at == '.' || *at == ','))
        at += 1 + strspn(at + 1, "0123456789");
    at += strspn(at, " ");
    if (*at == '\0')
        return (*moment = mktime(&when)) != -1;

    char sign = *at++;
    if ((sign == '+' || sign == '-') && take(&at, "", 2, 23, &hours))
        take(&at, ":", 2, 59, &minutes);
    else if (sign != 'Z' && sign != 'z')
        return false;
    *moment = timegm(&when) - (sign == '-' ? -1 : 1) * (hours * 3600 + minutes * 60);
    return *at == '\0';
}

static bool parse(const struct value *value, bool is_end, time_t *moment, struct outcome *why)
{
    return read_moment(value->text, is_end, moment) ||
           FAIL_SETTING(why, "\"%s\" is not a date such as 2026-12-24 or 202612241700Z",
                        value->text);
}

bool value_start(const struct value *value, void *slot, struct outcome *why)
{
    return parse(value, false, slot, why);
}

bool value_end(const struct value *value, void *slot, struct outcome *why)
{
    return parse(value, true, slot, why);
}
