/* Finds each node's word and tags in the table of extensions, and checks its arguments by them. */
#include "lda/sieve/extension.h"

#include <ctype.h>
#include <string.h>

/* RFC 5463 section 4: with "ihave", what is unknown is an error only if it is reached. */
static bool complain_of_unknown(struct checker *checker, struct node *node)
{
    if (script_requires(checker->script, "ihave"))
        node->unknown = arena_string(checker->arena, checker->why->text);
    return false;
}

bool checker_need(struct checker *checker, struct node *node, struct position at,
                  const char *capability)
{
    if (capability != NULL && capability_bits(capability) == 0)
        return FAIL_CHECK(checker, at, "%s is not supported", capability) ||
               complain_of_unknown(checker, node);
    node->needs |= capability_bits(capability);
    return script_requires(checker->script, capability) ||
           script_requires(checker->script, "ihave") ||
           FAIL_CHECK(checker, at, "this needs: require \"%s\";", capability);
}

bool checker_is_constant(const struct checker *checker, struct bytes string)
{
    return !script_requires(checker->script, "variables") || strstr(string.data, "${") == NULL;
}

static bool find_word(struct checker *checker, struct node *node, bool is_test)
{
    for (size_t i = 0; i < extension_count; i++) {
        for (const struct word *word = extension_table[i]->words;
             word != NULL && word->name != NULL; word++) {
            if (equal_nocase(word->name, node->name) && (word->test != NULL) == is_test) {
                node->word = word;
                return checker_need(checker, node, node->at, extension_table[i]->capability);
            }
        }
    }
    return FAIL_CHECK(checker, node->at, "unknown %s \"%s\"", is_test ? "test" : "command",
                      node->name) ||
           complain_of_unknown(checker, node);
}

static bool find_tag(struct checker *checker, struct node *node, const struct argument *argument,
                     const struct tag **found)
{
    struct strings groups = strings_split(checker->arena, node->word->groups, " ");
    const char *name = argument->strings.items[0].data;

    for (size_t i = 0; i < extension_count; i++) {
        for (const struct tag *tag = extension_table[i]->tags; tag != NULL && tag->name != NULL;
             tag++) {
            if (equal_nocase(tag->name, name) && strings_have_nocase(&groups, tag->group)) {
                *found = tag;
                return checker_need(checker, node, argument->at, extension_table[i]->capability);
            }
        }
    }
    outcome_set(checker->why, "4.3.5", "%s does not take :%s", node->name, name);
    return FAIL_CHECK(checker, argument->at, "%s", checker->why->text) ||
           complain_of_unknown(checker, node);
}

static bool check_kind(struct checker *checker, const struct argument *argument, int wanted)
{
    enum argument_kind kind = argument->kind;

    if (wanted == 'N' ? kind == ARGUMENT_NUMBER
                      : kind == ARGUMENT_STRING || (wanted == 'L' && kind == ARGUMENT_LIST))
        return true;
    return FAIL_CHECK(checker, argument->at, "expected %s",
                      wanted == 'N'   ? "a number"
                      : wanted == 'S' ? "a string"
                                      : "a string or a list of strings");
}

/* Leaves *next at the first argument that is not a tag's. */
static bool take_tags(struct checker *checker, struct node *node, size_t *next)
{
    while (*next < node->arguments.count && node->arguments.items[*next].kind == ARGUMENT_TAG) {
        const struct argument *argument = &node->arguments.items[(*next)++];
        struct tagged tagged = {0};

        if (!find_tag(checker, node, argument, &tagged.tag) || tagged.tag == NULL)
            return false;

        const struct tagged *rival = node_tag(node, tagged.tag->group);
        if (rival != NULL)
            return FAIL_CHECK(checker, argument->at, ":%s cannot follow :%s", tagged.tag->name,
                              rival->tag->name);
        if (tagged.tag->operand != '\0' && *next == node->arguments.count)
            return FAIL_CHECK(checker, argument->at, ":%s needs a value", tagged.tag->name);
        if (tagged.tag->operand != '\0' &&
            !check_kind(checker, tagged.operand = &node->arguments.items[(*next)++],
                        tagged.tag->operand))
            return false;
        *PUSH(checker->arena, &node->tags) = tagged;
    }
    return true;
}

static bool take_operands(struct checker *checker, struct node *node, size_t next)
{
    const char *kinds = node->word->operands;
    size_t wanted = strlen(kinds), given = node->arguments.count - next;
    size_t first = islower((unsigned char)kinds[0]) && given < wanted;

    if (first + given != wanted)
        return FAIL_CHECK(checker, node->at, "%s takes %zu argument%s after its tags, not %zu",
                          node->name, wanted, wanted == 1 ? "" : "s", given);
    for (size_t i = first; i < wanted; i++)
        if (!check_kind(checker, node->operands[i] = &node->arguments.items[next++],
                        toupper((unsigned char)kinds[i])))
            return false;
    return true;
}

static bool check_shape(struct checker *checker, const struct node *node)
{
    enum shape shape = node->word->shape;
    bool wants_block = shape == SHAPE_BLOCK || shape == SHAPE_TEST_AND_BLOCK;

    if (shape < SHAPE_TEST && node->tests.count > 0)
        return FAIL_CHECK(checker, node->tests.items[0].at,
                          "unexpected \"%s\"; is a ';' or ',' missing?", node->tests.items[0].name);
    if (shape >= SHAPE_TEST &&
        (node->tests.count == 0 || node->has_test_list != (shape == SHAPE_TEST_LIST)))
        return FAIL_CHECK(checker, node->at, "%s needs %s", node->name,
                          shape == SHAPE_TEST_LIST ? "tests in parentheses" : "one test");
    return node->has_block == wants_block ||
           FAIL_CHECK(checker, node->at, "%s %s block", node->name,
                      wants_block ? "needs a" : "takes no");
}

static bool prepare_strings(struct checker *checker, const struct argument *argument)
{
    for (size_t i = 0; argument->kind != ARGUMENT_TAG && i < extension_count; i++)
        if (extension_table[i]->prepare != NULL && (checker->script->required & 1U << i))
            EACH (string, &argument->strings)
                if (!extension_table[i]->prepare(checker, argument->at, string))
                    return false;
    return true;
}

static bool check_node(struct checker *checker, struct node *node, bool is_test)
{
    size_t next = 0;

    EACH (argument, &node->arguments)
        if (!prepare_strings(checker, argument))
            return false;
    if (!find_word(checker, node, is_test) || node->word == NULL || !check_shape(checker, node) ||
        !take_tags(checker, node, &next) || !take_operands(checker, node, next))
        return false;
    EACH (tagged, &node->tags)
        if (tagged->tag->check != NULL && !tagged->tag->check(checker, node, tagged->operand))
            return false;
    return node->word->check == NULL || node->word->check(checker, node);
}

/* Sections 3.1 and 3.2. */
static bool check_place(struct checker *checker, const struct node *node, const char *previous)
{
    if (equal_nocase(node->name, "require") && !equal_nocase(previous, "require"))
        return FAIL_CHECK(checker, node->at, "require has to come before all other commands");
    if ((equal_nocase(node->name, "elsif") || equal_nocase(node->name, "else")) &&
        !equal_nocase(previous, "if") && !equal_nocase(previous, "elsif"))
        return FAIL_CHECK(checker, node->at, "%s has to follow if or elsif", node->name);
    return true;
}

static bool check_nodes(struct checker *checker, const struct nodes *nodes, bool are_tests,
                        const char *previous)
{
    EACH (node, nodes) {
        if (!check_place(checker, node, previous) ||
            (!check_node(checker, node, are_tests) && node->unknown == NULL))
            return false;
        if (node->unknown == NULL && (!check_nodes(checker, &node->tests, true, "") ||
                                      !check_nodes(checker, &node->block, false, "")))
            return false;
        previous = node->name;
    }
    return true;
}

bool sieve_compile(struct arena *arena, struct sieve_source source, struct script *script,
                   struct outcome *why)
{
    return sieve_parse(arena, source, script, why) &&
           check_nodes(&(struct checker){arena, script, why}, &script->commands, false, "require");
}

bool sieve_check(struct arena *arena, struct sieve_source source, struct outcome *why)
{
    return sieve_compile(arena, source, &(struct script){0}, why);
}
