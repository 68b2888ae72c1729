/* RFC 5229, with the "global" namespace of RFC 6609 section 3.4.2. */
#include <ctype.h>
#include <string.h>

#include "lda/sieve/lexer.h"
#include "lda/sieve/match.h"

#define GLOBAL "global."

enum { VARIABLE_LIMIT = 512, EXPANDED_STRING_LIMIT = 1 << 20 };

static size_t name_part_length(const char *at)
{
    return isdigit((unsigned char)*at) ? strspn(at, "0123456789") : identifier_length(at);
}

/* The name in the variable-ref at "at". It is empty if there is none. */
static struct bytes reference_at(const char *at)
{
    struct bytes name = {at + 2, at[0] == '$' && at[1] == '{' ? name_part_length(at + 2) : 0};

    while (name.length > 0 && !isdigit((unsigned char)name.data[0]) &&
           name.data[name.length] == '.' && name_part_length(name.data + name.length + 1) > 0)
        name.length += 1 + name_part_length(name.data + name.length + 1);
    if (name.length > 0 && name.data[name.length] != '}')
        name.length = 0;
    return name;
}

bool variable_check_name(struct checker *checker, struct position at, struct bytes name)
{
    struct bytes bare =
        bytes_have_prefix_nocase(name, GLOBAL) && script_requires(checker->script, "include")
            ? bytes_from(name, strlen(GLOBAL))
            : name;

    return (bare.length > 0 && identifier_length(bare.data) == bare.length) ||
           FAIL_CHECK(checker, at, "\"%.*s\" cannot be the name of a variable", BYTES_ARGS(name));
}

static bool prepare(struct checker *checker, struct position at, struct bytes *string)
{
    for (size_t i = 0; i < string->length; i++) {
        struct bytes name = reference_at(string->data + i), digits = name;
        uint64_t index;

        if (bytes_contain(name, '.') && !variable_check_name(checker, at, name))
            return false;
        if (name.length > 0 && isdigit((unsigned char)name.data[0]) &&
            (!bytes_take_number(&digits, &index) || index >= MATCH_VARIABLES))
            return FAIL_CHECK(checker, at, "match variables go up to ${%d}", MATCH_VARIABLES - 1);
    }
    return true;
}

static struct variables *scope_of(struct run *run, const char **name)
{
    if (!bytes_have_prefix_nocase(bytes_of(*name), GLOBAL))
        return strings_have_nocase(&run->frame->global_names, *name) ? &run->globals
                                                                     : &run->frame->variables;
    *name += strlen(GLOBAL);
    return &run->globals;
}

static struct text *find(struct run *run, const char *name)
{
    const struct variables *scope = scope_of(run, &name);

    EACH (variable, scope)
        if (equal_nocase(variable->name, name))
            return &variable->value;
    return NULL;
}

struct text *variable_named(struct run *run, const char *name)
{
    struct text *found = find(run, name);
    struct variables *scope = scope_of(run, &name);

    if (found != NULL || scope->count == VARIABLE_LIMIT)
        return found;

    struct variable *fresh = PUSH(run->arena, scope);
    *fresh = (struct variable){name, text_new(run->arena)};
    return &fresh->value;
}

/* Section 6: too long a value is cut, between two characters, and is no error. */
void variable_assign(struct text *variable, struct bytes value)
{
    if (value.length > VARIABLE_SIZE_LIMIT)
        for (value.length = VARIABLE_SIZE_LIMIT;
             value.length > 0 && (value.data[value.length] & 0xc0) == 0x80;)
            value.length--;
    text_set_length(variable, 0);
    text_add_bytes(variable, value);
}

void variables_set_matches(struct run *run, const struct bytes *matches, size_t count)
{
    struct frame *frame = run->frame;

    frame->match_count = count < MATCH_VARIABLES ? count : MATCH_VARIABLES;
    for (size_t i = 0; i < frame->match_count; i++) {
        if (frame->matches[i].data == NULL)
            frame->matches[i] = text_new(run->arena);
        variable_assign(&frame->matches[i], matches[i]);
    }
}

struct bytes variables_expand(struct run *run, struct bytes string)
{
    struct text out = text_new(run->scratch);

    for (size_t i = 0; i < string.length; i++) {
        struct bytes name = reference_at(string.data + i), digits = name;
        const struct text *value;
        uint64_t index;

        if (name.length == 0) {
            text_add_char(&out, string.data[i]);
            continue;
        }
        if (bytes_take_number(&digits, &index))
            value = index < run->frame->match_count ? &run->frame->matches[index] : NULL;
        else
            value = find(run, bytes_string(run->scratch, name));
        if (value != NULL && out.length < EXPANDED_STRING_LIMIT)
            text_add_bytes(&out, text_bytes(value));
        i += name.length + 2;
    }
    return text_bytes(&out);
}

/* Section 4.1, in order of precedence. */
static struct bytes modify(struct run *run, const struct node *node, struct bytes value)
{
    struct text out = text_new(run->scratch);
    size_t characters = 0;

    for (size_t i = 0; i < value.length; i++) {
        int byte = (unsigned char)value.data[i];

        if (node_tag(node, "case") != NULL)
            byte = node_has(node, "case", "lower") ? tolower(byte) : toupper(byte);
        if (i == 0 && node_tag(node, "first") != NULL)
            byte = node_has(node, "first", "lowerfirst") ? tolower(byte) : toupper(byte);
        if (node_tag(node, "quote") != NULL && (byte == '*' || byte == '?' || byte == '\\'))
            text_add_char(&out, '\\');
        text_add_char(&out, (char)byte);
    }
    for (size_t i = 0; i < out.length; i++)
        characters += (out.data[i] & 0xc0) != 0x80;
    return node_tag(node, "length") != NULL
               ? bytes_of(arena_format(run->scratch, "%zu", characters))
               : text_bytes(&out);
}

static bool check_set(struct checker *checker, struct node *node)
{
    return variable_check_name(checker, node->operands[0]->at, node->operands[0]->strings.items[0]);
}

static bool act_set(struct run *run, const struct node *node)
{
    struct bytes value = modify(run, node, run_string(run, node->operands[1]));
    struct text *variable = variable_named(run, node->operands[0]->strings.items[0].data);

    if (variable == NULL)
        return FAIL_RUN(run, node, "there are more than %d variables", VARIABLE_LIMIT);
    variable_assign(variable, value);
    return true;
}

static bool test_string(struct run *run, const struct node *node, bool *truth)
{
    struct values sources = run_strings(run, node->operands[0]);
    struct match match = match_start(run, node, node->operands[1]);

    EACH (source, &sources)
        if ((source->length > 0 || !match.type->counts) && !match_offer(&match, *source))
            return false;
    return match_finish(&match, truth);
}

static const struct word words[] = {
    {"set", "case first quote length", "SS", act_set, .check = check_set},
    {"string", MATCH_GROUPS, "LL", .test = test_string},
    {0},
};

static const struct tag tags[] = {
    {"lower", "case"},
    {"upper", "case"},
    {"lowerfirst", "first"},
    {"upperfirst", "first"},
    {"quotewildcard", "quote"},
    {"length", "length"},
    {0},
};

const struct extension sieve_variables = {"variables", words, tags, .prepare = prepare};
