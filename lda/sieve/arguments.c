#include "lda/sieve/arguments.h"

#include <ctype.h>
#include <string.h>

/* RFC 5463 section 4: with "ihave", what is unknown is an error only if a run reaches it. */
static bool fail_as_unknown(struct checker *checker, struct node *node, struct position at)
{
    (void)FAIL_LOCATED(checker->why, at);
    if (script_requires(checker->script, "ihave"))
        node->unknown = arena_string(checker->arena, checker->why->text);
    return false;
}

bool checker_need(struct checker *checker, struct node *node, struct position at,
                  const char *capability)
{
    if (capability == NULL)
        return true;

    uint64_t bits = capability_bits(checker->script->language, capability);
    if (bits == 0) {
        outcome_set(checker->why, "4.3.5", "%s is not supported", capability);
        return fail_as_unknown(checker, node, at);
    }
    node->needs |= bits;
    if ((bits & ~checker->script->required) == 0 || script_requires(checker->script, "ihave"))
        return true;
    return FAIL_CHECK(checker, at, "this needs: require \"%s\";", capability);
}

bool checker_is_constant(const struct checker *checker, struct bytes string)
{
    return !checker->script->has_variables || strstr(string.data, "${") == NULL;
}

static const struct word *word_in(const struct extension *extension, const char *name, bool is_test)
{
    for (const struct word *word = extension->words; word != NULL && word->name != NULL; word++) {
        bool fits = is_test ? word->test != NULL : word->act != NULL;

        if (fits && equal_nocase(word->name, name))
            return word;
    }
    return NULL;
}

/* Two extensions may have a word of the same name. The one that the script requires counts. */
static bool find_word(struct checker *checker, struct node *node, bool is_test)
{
    const struct language *language = checker->script->language;
    const char *capability = NULL;

    for (size_t i = 0; i < language->count; i++) {
        const struct extension *extension = language->items[i];
        const struct word *word = word_in(extension, node->name, is_test);

        if (word == NULL)
            continue;

        bool is_required =
            extension->capability == NULL || (checker->script->required & extension_bit(i)) != 0;
        if (is_required || node->word == NULL) {
            node->word = word;
            capability = extension->capability;
        }
        if (is_required)
            break;
    }
    if (node->word != NULL)
        return checker_need(checker, node, node->at, capability);
    outcome_set(checker->why, "4.3.5", "unknown %s \"%s\"", is_test ? "test" : "command",
                node->name);
    return fail_as_unknown(checker, node, node->at);
}

static bool takes_group(const struct word *word, const char *group)
{
    struct bytes rest = bytes_of(word->groups), one;

    while (bytes_cut(&rest, ' ', &one))
        if (bytes_equal(one, group))
            return true;
    return false;
}

/* NULL after an error. */
static const struct tag *find_tag(struct checker *checker, struct node *node,
                                  const struct argument *argument)
{
    const char *name = argument->strings.items[0].data;

    EACH (extension, checker->script->language) {
        for (const struct tag *tag = (*extension)->tags; tag != NULL && tag->name != NULL; tag++) {
            if (!equal_nocase(tag->name, name) || !takes_group(node->word, tag->group))
                continue;
            if (!checker_need(checker, node, argument->at, (*extension)->capability))
                return NULL;
            return tag;
        }
    }
    outcome_set(checker->why, "4.3.5", "%s does not take :%s", node->name, name);
    fail_as_unknown(checker, node, argument->at);
    return NULL;
}

static bool check_kind(struct checker *checker, const struct argument *argument, char wanted)
{
    enum argument_kind kind = argument->kind;

    switch (toupper((unsigned char)wanted)) {
    case 'N':
        return kind == ARGUMENT_NUMBER || FAIL_CHECK(checker, argument->at, "expected a number");
    case 'S':
        return kind == ARGUMENT_STRING || FAIL_CHECK(checker, argument->at, "expected a string");
    default:
        return kind == ARGUMENT_STRING || kind == ARGUMENT_LIST ||
               FAIL_CHECK(checker, argument->at, "expected a string or a list of strings");
    }
}

/* Takes the tag at *next, and its value if it has one. */
static bool take_tag(struct checker *checker, struct node *node, size_t *next)
{
    const struct argument *argument = &node->arguments.items[(*next)++];
    const struct tag *tag = find_tag(checker, node, argument);
    const struct argument *operand = NULL;

    if (tag == NULL)
        return false;

    const struct tagged *rival = node_tag(node, tag->group);
    if (rival != NULL)
        return FAIL_CHECK(checker, argument->at, ":%s cannot follow :%s", tag->name,
                          rival->tag->name);
    if (tag->operand != '\0') {
        if (*next == node->arguments.count)
            return FAIL_CHECK(checker, argument->at, ":%s needs a value", tag->name);
        operand = &node->arguments.items[(*next)++];
        if (!check_kind(checker, operand, tag->operand))
            return false;
    }
    *PUSH(checker->arena, &node->tags) = (struct tagged){tag, operand};
    return true;
}

static bool take_operands(struct checker *checker, struct node *node, size_t next)
{
    const char *kinds = node->word->operands;
    size_t wanted = strlen(kinds), given = node->arguments.count - next;
    bool omits_one = given + 1 == wanted && strpbrk(kinds, "nsl") != NULL;

    if (given != wanted && !omits_one)
        return FAIL_CHECK(checker, node->at, "%s takes %zu argument%s after its tags, not %zu",
                          node->name, wanted, wanted == 1 ? "" : "s", given);
    for (size_t i = 0; i < wanted; i++) {
        if (omits_one && islower((unsigned char)kinds[i]))
            continue;
        node->operands[i] = &node->arguments.items[next++];
        if (!check_kind(checker, node->operands[i], kinds[i]))
            return false;
    }
    return true;
}

static bool check_shape(struct checker *checker, const struct node *node)
{
    enum shape shape = node->word->shape;
    bool has_tests = node->tests.count > 0;
    bool wants_one_test = shape == SHAPE_TEST || shape == SHAPE_TEST_AND_BLOCK;
    bool wants_block = shape == SHAPE_BLOCK || shape == SHAPE_TEST_AND_BLOCK;

    if (shape == SHAPE_TEST_LIST && !node->has_test_list)
        return FAIL_CHECK(checker, node->at, "%s needs tests in parentheses", node->name);
    if (wants_one_test && (!has_tests || node->has_test_list))
        return FAIL_CHECK(checker, node->at, "%s needs one test", node->name);
    if (has_tests && !wants_one_test && shape != SHAPE_TEST_LIST)
        return FAIL_CHECK(checker, node->tests.items[0].at,
                          "unexpected \"%s\"; is a ';' or ',' missing?", node->tests.items[0].name);
    if (wants_block && !node->has_block)
        return FAIL_CHECK(checker, node->at, "%s needs a block", node->name);
    if (!wants_block && node->has_block)
        return FAIL_CHECK(checker, node->at, "%s takes no block", node->name);
    return true;
}

/* Only a string with "${" in it means anything to an extension that prepares strings. */
static bool prepare_string(struct checker *checker, struct position at, struct bytes *string)
{
    const struct language *language = checker->script->language;

    if (strstr(string->data, "${") == NULL)
        return true;
    for (size_t i = 0; i < language->count; i++) {
        const struct extension *extension = language->items[i];

        if (extension->prepare == NULL || (checker->script->required & extension_bit(i)) == 0)
            continue;
        if (!extension->prepare(checker, at, string))
            return false;
    }
    return true;
}

bool arguments_check(struct checker *checker, struct node *node, bool is_test)
{
    size_t next = 0;

    EACH (argument, &node->arguments)
        EACH (string, &argument->strings)
            if (!prepare_string(checker, argument->at, string))
                return false;
    if (!find_word(checker, node, is_test) || node->word == NULL || !check_shape(checker, node))
        return false;
    while (next < node->arguments.count && node->arguments.items[next].kind == ARGUMENT_TAG)
        if (!take_tag(checker, node, &next))
            return false;
    if (!take_operands(checker, node, next))
        return false;
    EACH (tagged, &node->tags)
        if (tagged->tag->check != NULL && !tagged->tag->check(checker, node, tagged->operand))
            return false;
    return node->word->check == NULL || node->word->check(checker, node);
}
