/*
 * Walks a parsed script, and has each node checked that a run can reach. Like Pigeonhole it passes
 * over the others, because Roundcube turns a rule off with "if false" and drops its "require".
 */
#include "lda/sieve/arguments.h"

/* What a test gives, as far as that is known before a run. */
enum verdict { DEPENDS, ALWAYS, NEVER };

static bool is_named(const struct node *node, const char *name)
{
    return node != NULL && equal_nocase(node->name, name);
}

static bool check_node(struct checker *checker, struct node *node, const struct node *parent,
                       bool is_test)
{
    node->parent = parent;
    if (arguments_check(checker, node, is_test))
        return true;
    node->word = NULL;
    return node->unknown != NULL;
}

static bool check_test(struct checker *checker, struct node *test, const struct node *parent,
                       enum verdict *verdict);

/* "settling" is the verdict of one test that decides for the whole list. */
static bool check_list(struct checker *checker, struct node *list, enum verdict settling,
                       enum verdict *verdict)
{
    enum verdict one;

    *verdict = settling == ALWAYS ? NEVER : ALWAYS;
    EACH (test, &list->tests) {
        if (!check_test(checker, test, list, &one))
            return false;
        if (one == DEPENDS || one == settling)
            *verdict = one;
        if (one == settling)
            break;
    }
    return true;
}

static bool check_test(struct checker *checker, struct node *test, const struct node *parent,
                       enum verdict *verdict)
{
    static const enum verdict opposite[] = {[ALWAYS] = NEVER, [NEVER] = ALWAYS};

    *verdict = DEPENDS;
    if (!check_node(checker, test, parent, true))
        return false;
    if (test->word == NULL)
        return true;
    if (is_named(test, "anyof"))
        return check_list(checker, test, ALWAYS, verdict);
    if (is_named(test, "allof"))
        return check_list(checker, test, NEVER, verdict);
    if (is_named(test, "not")) {
        if (!check_test(checker, test->tests.items, test, verdict))
            return false;
        *verdict = opposite[*verdict];
    }
    if (is_named(test, "true"))
        *verdict = ALWAYS;
    if (is_named(test, "false"))
        *verdict = NEVER;
    if (is_named(test, "ihave"))
        EACH (capability, &test->operands[0]->strings)
            if (capability_bits(checker->script->language, capability->data) == 0)
                *verdict = NEVER;
    return true;
}

static bool continues_chain(const struct node *command)
{
    return is_named(command, "elsif") || is_named(command, "else");
}

static bool check_block(struct checker *checker, const struct nodes *commands,
                        const struct node *parent)
{
    const struct node *previous = NULL;
    bool chain_is_settled = false;

    EACH (command, commands) {
        enum verdict verdict = DEPENDS;
        bool is_at_top = parent == NULL && (previous == NULL || is_named(previous, "require"));
        bool follows_if = is_named(previous, "if") || is_named(previous, "elsif");

        /* RFC 5228 sections 3.1 and 3.2. */
        if (is_named(command, "require") && !is_at_top)
            return FAIL_CHECK(checker, command->at,
                              "require has to come before all other commands");
        if (continues_chain(command) && !follows_if)
            return FAIL_CHECK(checker, command->at, "%s has to follow if or elsif", command->name);
        if (!check_node(checker, command, parent, false))
            return false;
        previous = command;
        if (!continues_chain(command))
            chain_is_settled = false;
        if (command->word == NULL || chain_is_settled)
            continue;
        EACH (test, &command->tests)
            if (!check_test(checker, test, command, &verdict))
                return false;
        if (verdict == NEVER)
            continue;
        chain_is_settled = verdict == ALWAYS;
        if (!check_block(checker, &command->block, command))
            return false;
    }
    return true;
}

bool script_compile(struct arena *arena, const struct language *language,
                    struct sieve_source source, struct script *script, struct outcome *why)
{
    struct checker checker = {arena, script, why};

    *script = (struct script){language, .from_site = source.from_site};

    bool ok = script_parse(arena, source, &script->commands, why) &&
              check_block(&checker, &script->commands, NULL);
    language_finish(language);
    return ok;
}
