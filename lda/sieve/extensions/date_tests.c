/* RFC 5260: "date" and "index". The latter is carried out by match_fields(). */
#include <string.h>

#include "lda/sieve/match.h"
#include "mime/decode.h"

/* Section 4.2. In these formats '!' is the ISO 8601 zone and '#' the Julian day. */
static const char *const parts[][2] = {
    {"year", "%Y"},
    {"month", "%m"},
    {"day", "%d"},
    {"date", "%F"},
    {"julian", "#"},
    {"hour", "%H"},
    {"minute", "%M"},
    {"second", "%S"},
    {"time", "%T"},
    {"iso8601", "%FT%T!"},
    {"std11", "%a, %d %b %Y %T %z"},
    {"zone", "%z"},
    {"weekday", "%w"},
};

enum { JULIAN_DAY_OF_1970 = 40587 };

static const char *format_of(struct bytes name)
{
    EACH_ROW (part, parts)
        if (bytes_equal_nocase(name, (*part)[0]))
            return (*part)[1];
    return NULL;
}

static bool read_zone(struct bytes zone, long *offset)
{
    struct bytes digits = bytes_from(zone, zone.length > 0);
    uint64_t number;

    if (zone.length != 5 || (zone.data[0] != '+' && zone.data[0] != '-') ||
        !bytes_take_number(&digits, &number) || digits.length > 0)
        return false;
    *offset = (zone.data[0] == '-' ? -60 : 60) * (long)(number / 100 * 60 + number % 100);
    return true;
}

static struct bytes format_part(struct arena *arena, const char *format, time_t when, long offset)
{
    long minutes = (offset < 0 ? -offset : offset) / 60;
    time_t shifted = when + offset;
    char text[80] = "";
    struct tm fields;

    if (format[0] == '#')
        return bytes_of(arena_format(
            arena, "%lld", (long long)((shifted + JULIAN_DAY_OF_1970 * 86400LL) / 86400)));
    if (gmtime_r(&shifted, &fields) == NULL)
        return bytes_of("");
    fields.tm_gmtoff = offset;
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    size_t length = strftime(text, sizeof text, format, &fields);
#pragma GCC diagnostic pop
    if (strchr(format, '!') == NULL)
        return bytes_of(arena_copy(arena, text, length));
    return bytes_of(offset == 0 ? arena_format(arena, "%.*sZ", (int)length - 1, text)
                                : arena_format(arena, "%.*s%c%02ld:%02ld", (int)length - 1, text,
                                               offset < 0 ? '-' : '+', minutes / 60, minutes % 60));
}

/* "operands" are the date-part and the keys. "when" is NULL if there is no date. */
static bool match_date(struct run *run, const struct node *node,
                       const struct argument *const *operands, const time_t *when, long offset,
                       bool *truth)
{
    const struct tagged *zone = node_tag(node, "zone");
    const char *format = format_of(run_string(run, operands[0]));
    struct match match = match_start(run, node, operands[1]);
    struct tm local;

    if (when == NULL || format == NULL)
        return match_finish(&match, truth);
    if (zone == NULL && localtime_r(when, &local) != NULL)
        offset = local.tm_gmtoff;
    if (zone != NULL && zone->operand != NULL &&
        !read_zone(run_string(run, zone->operand), &offset))
        return FAIL_RUN(run, node, "a zone is written as +0100");
    return match_offer(&match, format_part(run->scratch, format, *when, offset)) &&
           match_finish(&match, truth);
}

static bool test_date(struct run *run, const struct node *node, bool *truth)
{
    struct header fields = match_fields(run, node, node->operands[0]);
    const char *text = fields.count > 0 ? field_text(run->scratch, fields.items) : "";
    const char *semicolon = strrchr(text, ';');
    long offset = 0;
    time_t when;
    bool valid = decode_date(semicolon != NULL ? semicolon + 1 : text, &when, &offset);

    return match_date(run, node, node->operands + 1, valid ? &when : NULL, offset, truth);
}

static bool test_currentdate(struct run *run, const struct node *node, bool *truth)
{
    return match_date(run, node, node->operands, &run->host->now, 0, truth);
}

static bool check_currentdate(struct checker *checker, struct node *node)
{
    return !node_has(node, "zone", "originalzone") ||
           FAIL_CHECK(checker, node->at, "currentdate does not take :originalzone");
}

static bool check_zone(struct checker *checker, struct node *node, const struct argument *zone)
{
    struct bytes string = zone->strings.items[0];

    (void)node;
    return !checker_is_constant(checker, string) || read_zone(string, &(long){0}) ||
           FAIL_CHECK(checker, zone->at, "a zone is written as +0100");
}

static bool check_index(struct checker *checker, struct node *node, const struct argument *operand)
{
    const struct tagged *index = node_tag(node, "index");

    (void)operand;
    return (index != NULL && index->operand->number > 0) ||
           FAIL_CHECK(checker, node->at, "this needs :index and a number from 1");
}

static const struct word words[] = {
    {"date", MATCH_GROUPS " zone index last", "SSL", .test = test_date},
    {"currentdate", MATCH_GROUPS " zone", "SL", .test = test_currentdate,
     .check = check_currentdate},
    {0},
};

const struct extension sieve_date = {
    "date", words,
    (const struct tag[]){
        {"zone", "zone", 'S', .check = check_zone}, {"originalzone", "zone"}, {0}}};
const struct extension sieve_index = {
    "index", .tags = (const struct tag[]){{"index", "index", 'N', .check = check_index},
                                          {"last", "last", .check = check_index},
                                          {0}}};
