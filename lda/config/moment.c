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

static bool take_time(const char **at, struct tm *when)
{
    if (!take(at, "Tt ", 2, 23, &when->tm_hour))
        return false;
    if (!take(at, ":", 2, 59, &when->tm_min) || !take(at, ":", 2, 60, &when->tm_sec))
        return true;
    if (**at == '.' || **at == ',')
        *at += 1 + strspn(*at + 1, "0123456789");
    return true;
}

static bool read_zone(const char *at, int *seconds_east)
{
    int hours = 0, minutes = 0;
    char sign = *at++;

    *seconds_east = 0;
    if (sign == 'Z' || sign == 'z')
        return *at == '\0';
    if (sign != '+' && sign != '-')
        return false;
    if (!take(&at, "", 2, 23, &hours))
        return false;
    take(&at, ":", 2, 59, &minutes);
    *seconds_east = (sign == '-' ? -1 : 1) * (hours * 3600 + minutes * 60);
    return *at == '\0';
}

static bool read_date(const char *at, bool is_end, time_t *moment)
{
    struct tm when = {.tm_isdst = -1};
    int seconds_east;

    if (!take(&at, "", 4, 9999, &when.tm_year) || !take(&at, "-", 2, 12, &when.tm_mon) ||
        !take(&at, "-", 2, 31, &when.tm_mday))
        return false;
    when.tm_year -= 1900;
    when.tm_mon--;

    /* timegm() turns the 30th of February into a day in March. */
    struct tm normal = when;
    if (when.tm_year <= 70 || timegm(&normal) == -1 || normal.tm_mon != when.tm_mon)
        return false;
    if (!take_time(&at, &when) && is_end)
        when.tm_mday++;
    at += strspn(at, " ");
    if (*at == '\0') {
        *moment = mktime(&when);
        return *moment != -1;
    }
    if (!read_zone(at, &seconds_east))
        return false;
    *moment = timegm(&when) - seconds_east;
    return true;
}

/* Eight digits are a date, and so are twelve. 0 is no moment. */
static bool read_seconds(const char *text, time_t *moment)
{
    struct bytes rest = bytes_of(text);
    bool has_right_length = rest.length == 9 || rest.length == 10 || strcmp(text, "0") == 0;
    uint64_t seconds;

    if (!has_right_length || !bytes_take_number(&rest, &seconds) || rest.length > 0)
        return false;
    *moment = (time_t)seconds;
    return true;
}

static bool parse(const struct value *value, bool is_end, time_t *moment, struct outcome *why)
{
    /* 2026122417 is a date with its hour, but 1980010112 is more likely a second in 2032. */
    if (value->text[0] == '1' && read_seconds(value->text, moment))
        return true;
    if (read_date(value->text, is_end, moment) || read_seconds(value->text, moment))
        return true;
    return FAIL_SETTING(why, "\"%s\" is not a date such as 2026-12-24 or 202612241700Z",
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
