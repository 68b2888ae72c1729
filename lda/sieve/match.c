#include "lda/sieve/match.h"

#include <ctype.h>
#include <string.h>

#include "lda/limits.h"
#include "mime/decode.h"

static const char *const comparator_names[] = {"i;ascii-casemap", "i;octet", "i;ascii-numeric"};

static int fold(enum comparator comparator, char byte)
{
    return comparator == COMPARATOR_CASEMAP ? toupper((unsigned char)byte) : (unsigned char)byte;
}

/* RFC 4790 section 9.1: the leading digits, without leading zeros. No digits is infinity. */
static struct bytes significant_digits(struct bytes value)
{
    size_t length = 0;

    while (length < value.length && isdigit((unsigned char)value.data[length]))
        length++;
    for (value.length = length; value.length > 1 && value.data[0] == '0';)
        value = bytes_from(value, 1);
    return value;
}

int comparator_order(enum comparator comparator, struct bytes a, struct bytes b)
{
    if (comparator == COMPARATOR_NUMERIC) {
        a = significant_digits(a);
        b = significant_digits(b);
        if (a.length != b.length)
            return a.length == 0 || (b.length > 0 && a.length > b.length) ? 1 : -1;
    }
    for (size_t i = 0; i < a.length && i < b.length; i++)
        if (fold(comparator, a.data[i]) != fold(comparator, b.data[i]))
            return fold(comparator, a.data[i]) - fold(comparator, b.data[i]);
    return (a.length > b.length) - (a.length < b.length);
}

static bool compare_is(struct match *match, struct bytes value, struct bytes key)
{
    match->matched = comparator_order(match->comparator, value, key) == 0;
    return true;
}

static const char *folded(struct arena *arena, enum comparator comparator, struct bytes bytes)
{
    char *copy = bytes_string(arena, bytes);

    for (size_t i = 0; i < bytes.length; i++)
        copy[i] = (char)fold(comparator, copy[i]);
    return copy;
}

static bool compare_contains(struct match *match, struct bytes value, struct bytes key)
{
    struct arena copies = {0};

    match->matched = memmem(folded(&copies, match->comparator, value), value.length,
                            folded(&copies, match->comparator, key), key.length) != NULL;
    arena_free(&copies);
    return true;
}

/* Where a wildcard match stands. */
struct cursor {
    size_t key;
    size_t value;
    size_t wildcards;
};

static void capture(struct bytes *captures, size_t index, const char *data, size_t length)
{
    if (index < MATCH_VARIABLES)
        captures[index] = (struct bytes){data, length};
}

static bool takes_byte(const struct match *match, struct bytes value, struct bytes key,
                       struct cursor *at, struct bytes *captures)
{
    if (at->key == key.length || at->value == value.length)
        return false;
    if (key.data[at->key] == '?') {
        capture(captures, ++at->wildcards, value.data + at->value, 1);
    } else {
        at->key += key.data[at->key] == '\\' && at->key + 1 < key.length;
        if (fold(match->comparator, key.data[at->key]) !=
            fold(match->comparator, value.data[at->value]))
            return false;
    }
    at->key++;
    at->value++;
    return true;
}

/* Only the last '*' ever has to take more, which gives each the least (RFC 5229 section 3.2). */
static bool compare_matches(struct match *match, struct bytes value, struct bytes key)
{
    struct bytes captures[MATCH_VARIABLES] = {value};
    struct cursor at = {0}, star = {0};
    size_t taken = 0;

    for (unsigned steps = 1; at.key < key.length || at.value < value.length; steps++) {
        if (steps % 65536 == 0 && !run_has_time(match->run, match->node))
            return false;
        if (at.key < key.length && key.data[at.key] == '*') {
            at = star = (struct cursor){at.key + 1, at.value, at.wildcards + 1};
            capture(captures, at.wildcards, value.data + at.value, taken = 0);
        } else if (!takes_byte(match, value, key, &at, captures)) {
            if (star.key == 0 || star.value + taken == value.length)
                return true;
            capture(captures, star.wildcards, value.data + star.value, ++taken);
            at = (struct cursor){star.key, star.value + taken, star.wildcards};
        }
    }
    match->matched = true;
    if (match->sets_variables)
        variables_set_matches(match->run, captures, at.wildcards + 1);
    return true;
}

static const struct match_type match_is = {compare_is}, match_contains = {compare_contains, true},
                               match_matches = {compare_matches, true};

static enum comparator comparator_of(const struct node *node)
{
    const struct tagged *tagged = node_tag(node, "comparator");

    for (unsigned i = 0; tagged != NULL && i < COUNT(comparator_names); i++)
        if (bytes_equal_nocase(tagged->operand->strings.items[0], comparator_names[i]))
            return i;
    return COMPARATOR_CASEMAP;
}

static const struct match_type *type_of(const struct node *node)
{
    const struct tagged *tagged = node_tag(node, "match");

    return tagged != NULL ? tagged->tag->meaning : &match_is;
}

struct match match_start(struct run *run, const struct node *node, const struct argument *keys)
{
    return (struct match){run,
                          node,
                          type_of(node),
                          comparator_of(node),
                          run_strings(run, keys),
                          script_requires(run->frame->script, "variables")};
}

static bool compare_with_keys(struct match *match, struct bytes value)
{
    EACH (key, &match->keys)
        if (!match->matched &&
            !(run_has_time(match->run, match->node) && match->type->compare(match, value, *key)))
            return false;
    return true;
}

bool match_offer(struct match *match, struct bytes value)
{
    match->count++;
    return match->type->counts || compare_with_keys(match, value);
}

bool match_offer_address(struct match *match, const char *address)
{
    const struct tagged *part = node_tag(match->node, "part");
    struct address split = address_split(match->run->scratch, address);

    /* Section 2.7.4: what is not an address has no parts. */
    if (part != NULL && part->tag->meaning != NULL)
        address =
            split.domain != NULL
                ? ((const struct address_part *)part->tag->meaning)->extract(match->run, split)
                : NULL;
    return address == NULL || match_offer(match, bytes_of(address));
}

bool match_finish(struct match *match, bool *truth)
{
    bool ok =
        !match->type->counts ||
        compare_with_keys(match, bytes_of(arena_format(match->run->scratch, "%zu", match->count)));

    *truth = match->matched;
    return ok;
}

struct header match_fields(struct run *run, const struct node *node, const struct argument *names)
{
    const struct tagged *index = node_tag(node, "index");
    struct values wanted = run_strings(run, names);
    struct header fields = {0};
    size_t total = 0;

    /* A name may be repeated, so there is a bound. When the time is up, the next step fails. */
    EACH (name, &wanted) {
        if (name->length == 0 || deadline_left(run->deadline) == 0)
            continue;
        EACH (field, run->host->header)
            if (bytes_equal_nocase(field->name, name->data) &&
                (total += sizeof *field + field->raw.length) <= 2 * LIMIT_HEADER_SIZE)
                *PUSH(run->scratch, &fields) = *field;
    }
    if (index == NULL)
        return fields;

    /* RFC 5260 section 6. */
    uint64_t number = index->operand->number;
    if (number == 0 || number > fields.count)
        return (struct header){0};
    return (struct header){
        &fields.items[node_tag(node, "last") != NULL ? fields.count - number : number - 1], 1};
}

struct bytes field_decoded(struct run *run, const struct field *field)
{
    const char *text = field_text(run->scratch, field);

    return strstr(text, "=?") != NULL ? bytes_of(decode_text(run->scratch, text)) : bytes_of(text);
}

static bool check_comparator(struct checker *checker, struct node *node,
                             const struct argument *name)
{
    const char *capability = arena_format(checker->arena, "comparator-%s",
                                          lower_case(checker->arena, name->strings.items[0].data));
    bool is_numeric = comparator_of(node) == COMPARATOR_NUMERIC;

    if ((is_numeric || capability_bits(capability) == 0) &&
        !checker_need(checker, node, name->at, capability))
        return false;
    return !is_numeric || !type_of(node)->needs_substrings ||
           FAIL_CHECK(checker, name->at, "i;ascii-numeric cannot match part of a string");
}

static const char *local_part(struct run *run, struct address address)
{
    (void)run;
    return address.local;
}

static const char *domain_part(struct run *run, struct address address)
{
    (void)run;
    return address.domain;
}

static const struct tag tags[] = {
    {"is", "match", .meaning = &match_is},
    {"contains", "match", .meaning = &match_contains},
    {"matches", "match", .meaning = &match_matches},
    {"comparator", "comparator", 'S', .check = check_comparator},
    {"all", "part"},
    {"localpart", "part", .meaning = &(const struct address_part){local_part}},
    {"domain", "part", .meaning = &(const struct address_part){domain_part}},
    {0},
};

const struct extension sieve_matching = {.tags = tags};
const struct extension sieve_comparator_octet = {"comparator-i;octet"};
const struct extension sieve_comparator_casemap = {"comparator-i;ascii-casemap"};
const struct extension sieve_comparator_numeric = {"comparator-i;ascii-numeric"};
