/* RFC 5260: "date" and "index". The latter is carried out by match_fields(). */
#include <stdlib.h>
#include <string.h>

#include "lda/sieve/match.h"
#include "mime/date.h"

enum { JULIAN_DAY_OF_1970 = 40587, SEMICOLONS_TRIED = 4 };

/* Section 4.2. The formats are strftime's, but for "julian" and the zone of "iso8601". */
static const struct date_part {
    const char *name;
    const char *format;
} parts[] = {
    {"year", "%Y"},
    {"month", "%m"},
    {"day", "%d"},
    {"date", "%F"},
    {"julian", NULL},
    {"hour", "%H"},
    {"minute", "%M"},
    {"second", "%S"},
    {"time", "%T"},
    {"iso8601", "%FT%T"},
    {"std11", "%a, %d %b %Y %T %z"},
    {"zone", "%z"},
    {"weekday", "%w"},
};

struct moment {
    time_t when;
    long offset; /* of its zone, in seconds east of UTC */
};

static const struct date_part *part_named(struct bytes name)
{
    EACH_ROW (part, parts)
        if (bytes_equal_nocase(name, part->name))
            return part;
    return NULL;
}

/* Section 4.1: a sign and four digits. */
static bool read_zone(struct bytes zone, long *offset)
{
    bool is_west = bytes_have_prefix(zone, "-");
    uint64_t number;

    if (zone.length != 5 || (!is_west && !bytes_have_prefix(zone, "+")))
        return false;

    struct bytes digits = bytes_from(zone, 1);
    if (!bytes_take_number(&digits, &number) || digits.length > 0)
        return false;
    *offset = (is_west ? -60 : 60) * (long)(number / 100 * 60 + number % 100);
    return true;
}

/* As in Pigeonhole, a zone that is written in any other way is the local one. */
static void move_to_zone(struct run *run, const struct node *node, struct moment *moment)
{
    const struct tagged *zone = node_tag(node, "zone");
    struct tm local;

    if (node_has(node, "zone", "originalzone"))
        return;
    if (zone != NULL && read_zone(run_string(run, zone->operand), &moment->offset))
        return;
    if (localtime_r(&moment->when, &local) != NULL)
        moment->offset = local.tm_gmtoff;
}

static void add_part(struct text *out, const struct date_part *part, struct moment moment)
{
    time_t shifted = moment.when + moment.offset;
    char text[80] = "";
    struct tm fields;

    if (part->format == NULL) {
        text_format(out, "%lld", (shifted + JULIAN_DAY_OF_1970 * 86400LL) / 86400);
        return;
    }
    if (gmtime_r(&shifted, &fields) == NULL)
        return;
    fields.tm_gmtoff = moment.offset;
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    strftime(text, sizeof text, part->format, &fields);
#pragma GCC diagnostic pop
    text_add(out, text);
    if (strcmp(part->name, "iso8601") != 0)
        return;

    long minutes = labs(moment.offset) / 60;

    if (moment.offset == 0)
        text_add(out, "Z");
    else
        text_format(out, "%c%02ld:%02ld", moment.offset < 0 ? '-' : '+', minutes / 60,
                    minutes % 60);
}

static bool offer_moment(struct match *match, const struct argument *part_name,
                         struct moment moment)
{
    const struct date_part *part = part_named(run_string(match->run, part_name));
    struct text text = text_new(match->run->scratch);

    if (part == NULL)
        return true;
    move_to_zone(match->run, match->node, &moment);
    add_part(&text, part, moment);
    return match_offer(match, text_bytes(&text));
}

/* In Received the date follows a semicolon, and a comment after the date may hold more of them. */
static bool find_date(const char *text, struct moment *moment)
{
    const char *end = text + strlen(text);

    for (int tries = 0; tries < SEMICOLONS_TRIED; tries++) {
        end = memrchr(text, ';', (size_t)(end - text));
        if (end == NULL)
            break;
        if (decode_date(end + 1, &moment->when, &moment->offset))
            return true;
    }
    return decode_date(text, &moment->when, &moment->offset);
}

static bool test_date(struct run *run, const struct node *node, bool *truth)
{
    struct match match = match_start(run, node, node->operands[2]);
    struct header fields = match_fields(run, node, node->operands[0]);
    struct moment moment;
    bool has_date = fields.count > 0 && find_date(field_text(run->scratch, fields.items), &moment);

    if (has_date && !offer_moment(&match, node->operands[1], moment))
        return false;
    return match_finish(&match, truth);
}

static bool test_currentdate(struct run *run, const struct node *node, bool *truth)
{
    struct match match = match_start(run, node, node->operands[1]);

    return offer_moment(&match, node->operands[0], (struct moment){run->host->now}) &&
           match_finish(&match, truth);
}

static bool check_currentdate(struct checker *checker, struct node *node)
{
    return !node_has(node, "zone", "originalzone") ||
           FAIL_CHECK(checker, node->at, "currentdate does not take :originalzone");
}

static bool check_index(struct checker *checker, struct node *node, const struct argument *operand)
{
    const struct tagged *index = node_tag(node, "index");

    (void)operand;
    if (index == NULL || index->operand->number == 0)
        return FAIL_CHECK(checker, node->at, "this needs :index and a number from 1");
    return true;
}

static const struct word words[] = {
    {"date", MATCH_GROUPS " zone index last", "SSL", .test = test_date},
    {"currentdate", MATCH_GROUPS " zone", "SL", .test = test_currentdate,
     .check = check_currentdate},
    {0},
};

static const struct tag zone_tags[] = {{"zone", "zone", 'S'}, {"originalzone", "zone"}, {0}};

static const struct tag index_tags[] = {
    {"index", "index", 'N', .check = check_index},
    {"last", "last", .check = check_index},
    {0},
};

const struct extension sieve_date = {"date", words, zone_tags};
const struct extension sieve_index = {"index", .tags = index_tags};
