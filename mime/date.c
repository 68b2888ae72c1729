#include "mime/date.h"

#include <ctype.h>
#include <string.h>

#include "mime/field_lexer.h"

static const char *const months[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                     "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

static const struct {
    const char *name;
    int hours;
} named_zones[] = {{"EST", -5}, {"EDT", -4}, {"CST", -6}, {"CDT", -5},
                   {"MST", -7}, {"MDT", -6}, {"PST", -8}, {"PDT", -7}};

const char *date_text(struct arena *arena, time_t when)
{
    char date[64] = "";
    struct tm parts;

    if (gmtime_r(&when, &parts) != NULL)
        strftime(date, sizeof date, "%a, %d %b %Y %H:%M:%S +0000", &parts);
    return arena_string(arena, date);
}

/* Returns how many digits it took. It takes none of a number that has too many. */
static size_t take_number(struct lexer *lexer, size_t most_digits, int *number)
{
    if (lexer_at_end(lexer))
        return 0;

    size_t digits = strspn(lexer->at, "0123456789");
    if (digits > most_digits)
        return 0;
    *number = 0;
    for (size_t i = 0; i < digits; i++)
        *number = *number * 10 + (*lexer->at++ - '0');
    return digits;
}

static struct bytes take_letters(struct lexer *lexer)
{
    lexer_at_end(lexer);

    struct bytes letters = {lexer->at, 0};
    for (; isalpha((unsigned char)*lexer->at); lexer->at++)
        letters.length++;
    return letters;
}

static bool take_month(struct lexer *lexer, struct tm *parts)
{
    struct lexer after = *lexer;
    struct bytes name = take_letters(&after);

    EACH_ROW (month, months) {
        if (bytes_have_prefix_nocase(name, *month)) {
            parts->tm_mon = (int)(month - months);
            *lexer = after;
            return true;
        }
    }
    return false;
}

/* "21 Dec", "21-Dec-" or "Dec 21,", after any day of the week. */
static bool take_day_and_month(struct lexer *lexer, struct tm *parts)
{
    bool has_month = take_month(lexer, parts);

    if (!has_month) {
        take_letters(lexer);
        lexer_take(lexer, ',');
        has_month = take_month(lexer, parts);
    }
    if (take_number(lexer, 3, &parts->tm_mday) == 0)
        return false;
    lexer_take(lexer, '-');
    if (!has_month && !take_month(lexer, parts))
        return false;
    lexer_take(lexer, '-');
    lexer_take(lexer, ',');
    return true;
}

static bool take_time_separator(struct lexer *lexer)
{
    return lexer_take(lexer, ':') || lexer_take(lexer, '.');
}

static void take_half_of_day(struct lexer *lexer, struct tm *parts)
{
    struct lexer after = *lexer;
    struct bytes half = take_letters(&after);
    bool is_afternoon = bytes_equal_nocase(half, "PM");

    if (!is_afternoon && !bytes_equal_nocase(half, "AM"))
        return;
    if (parts->tm_hour <= 12)
        parts->tm_hour = parts->tm_hour % 12 + (is_afternoon ? 12 : 0);
    *lexer = after;
}

/* Takes nothing if no time comes next. */
static bool take_time(struct lexer *lexer, struct tm *parts)
{
    struct lexer after = *lexer;

    if (take_number(&after, 2, &parts->tm_hour) == 0 || !take_time_separator(&after))
        return false;
    if (take_number(&after, 2, &parts->tm_min) == 0)
        return false;
    if (take_time_separator(&after) && take_number(&after, 2, &parts->tm_sec) == 0)
        return false;
    take_half_of_day(&after, parts);
    *lexer = after;
    return true;
}

/* "+0100", "EST", or both as in "GMT+0100". */
static void take_zone(struct lexer *lexer, long *offset)
{
    struct bytes name = take_letters(lexer);

    EACH_ROW (zone, named_zones)
        if (bytes_equal_nocase(name, zone->name))
            *offset = zone->hours * 3600L;

    /* "+0100" or "+01:00". */
    bool is_west = lexer_take(lexer, '-');
    int hours = 0, minutes = 0;

    if (!is_west && !lexer_take(lexer, '+'))
        return;

    size_t digits = take_number(lexer, 4, &hours);
    if (digits == 0)
        return;
    if (digits > 2) {
        minutes = hours % 100;
        hours /= 100;
    } else if (lexer_take(lexer, ':')) {
        take_number(lexer, 2, &minutes);
    }
    *offset = (is_west ? -60L : 60L) * (hours * 60 + minutes);
}

bool decode_date(const char *value, time_t *when, long *offset)
{
    struct lexer lexer = {.at = value};
    struct tm parts = {0};

    *offset = 0;
    if (!take_day_and_month(&lexer, &parts))
        return false;

    bool year_is_last = take_time(&lexer, &parts);
    if (year_is_last)
        take_zone(&lexer, offset);

    /* Section 4.3 has the years of two and three digits. */
    size_t digits = take_number(&lexer, 4, &parts.tm_year);
    if (digits < 2)
        return false;
    if (digits == 4)
        parts.tm_year -= 1900;
    if (digits == 2 && parts.tm_year < 70)
        parts.tm_year += 100;
    if (!year_is_last && !take_time(&lexer, &parts))
        return false;
    take_zone(&lexer, offset);

    struct tm midnight = {
        .tm_year = parts.tm_year, .tm_mon = parts.tm_mon, .tm_mday = parts.tm_mday};

    if (parts.tm_hour > 23 || parts.tm_min > 59 || parts.tm_sec > 60)
        return false;
    if (parts.tm_sec == 60)
        parts.tm_sec = 59; /* a leap second */
    *when = timegm(&midnight) + parts.tm_hour * 3600L + parts.tm_min * 60L + parts.tm_sec;

    /* timegm() has moved a day such as 30 February into the next month. */
    if (midnight.tm_mday != parts.tm_mday)
        return false;
    *when -= *offset;
    return true;
}
