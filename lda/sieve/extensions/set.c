/* "set" with its modifiers, and the "string" test: RFC 5229 sections 4 and 5. */
#include <ctype.h>

#include "lda/sieve/match.h"

static void change_case(struct text *out, struct bytes value, size_t length, int (*change)(int))
{
    text_add_bytes(out, value);
    for (size_t i = 0; i < length && i < value.length; i++)
        out->data[i] = (char)change((unsigned char)value.data[i]);
}

static void lower(struct text *out, struct bytes value)
{
    change_case(out, value, value.length, tolower);
}

static void upper(struct text *out, struct bytes value)
{
    change_case(out, value, value.length, toupper);
}

static void lower_first(struct text *out, struct bytes value)
{
    change_case(out, value, 1, tolower);
}

static void upper_first(struct text *out, struct bytes value)
{
    change_case(out, value, 1, toupper);
}

static void quote_wildcards(struct text *out, struct bytes value)
{
    text_add_escaped(out, value, "*?\\");
}

static void count_characters(struct text *out, struct bytes value)
{
    size_t characters = 0;

    for (size_t i = 0; i < value.length; i++)
        characters += (value.data[i] & 0xc0) != 0x80;
    text_format(out, "%zu", characters);
}

static bool check_set(struct checker *checker, struct node *node)
{
    return variable_check_name(checker, node->operands[0]->at, node->operands[0]->strings.items[0]);
}

static bool act_set(struct run *run, const struct node *node)
{
    return variable_set(run, node, node->operands[0]->strings.items[0].data,
                        run_string(run, node->operands[1]));
}

static bool test_string(struct run *run, const struct node *node, bool *truth)
{
    struct values sources = run_strings(run, node->operands[0]);
    struct match match = match_start(run, node, node->operands[1]);

    EACH (source, &sources) {
        bool counts_as_none = match.type->counts && source->length == 0;

        if (!counts_as_none && !match_offer(&match, *source))
            return false;
    }
    return match_finish(&match, truth);
}

static const struct word words[] = {
    {"set", SET_MODIFIERS, "SS", act_set, .check = check_set},
    {"string", MATCH_GROUPS, "LL", .test = test_string},
    {0},
};

static const struct tag tags[] = {
    {"lower", "case", .meaning = &(const struct modifier){lower}},
    {"upper", "case", .meaning = &(const struct modifier){upper}},
    {"lowerfirst", "initial", .meaning = &(const struct modifier){lower_first}},
    {"upperfirst", "initial", .meaning = &(const struct modifier){upper_first}},
    {"quotewildcard", "quote", .meaning = &(const struct modifier){quote_wildcards}},
    {"length", "length", .meaning = &(const struct modifier){count_characters}},
    {0},
};

const struct extension sieve_variables = {"variables", words, tags,
                                          .prepare = variables_check_references};
