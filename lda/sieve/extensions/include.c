/* RFC 6609. A script is loaded when it is reached. */
#include <string.h>

#include "lda/limits.h"
#include "lda/sieve/run.h"
#include "mime/base/utf8.h"

enum { DEPTH_LIMIT = 10, INCLUDE_LIMIT = 64 };

static bool check_include(struct checker *checker, struct node *node)
{
    struct bytes name = node->operands[0]->strings.items[0];

    return (name.length > 0 && name.length <= 200 && is_printable(name) &&
            !bytes_contain(name, '/') && checker_is_constant(checker, name)) ||
           FAIL_CHECK(checker, node->operands[0]->at, "\"%s\" cannot be the name of a script",
                      name.data);
}

static bool was_included(const struct run *run, const char *key)
{
    EACH (earlier, &run->included)
        if (strcmp(*earlier, key) == 0)
            return true;
    return false;
}

static bool check_nesting(struct run *run, const struct node *node, const char *key)
{
    int depth = 0;

    for (const struct frame *frame = run->frame; frame != NULL; frame = frame->caller, depth++)
        if (frame->name != NULL && strcmp(frame->name, key) == 0)
            return FAIL_RUN(run, node, "the script \"%s\" includes itself", key + 1);
    return (depth <= DEPTH_LIMIT && ++run->includes <= INCLUDE_LIMIT) ||
           FAIL_RUN(run, node, "there are too many includes, or they are nested too deeply");
}

static bool act_include(struct run *run, const struct node *node)
{
    const char *name = node->operands[0]->strings.items[0].data;
    bool global = node_has(node, "location", "global");
    const char *key = arena_format(run->arena, "%c%s", global ? 'g' : 'p', name);
    struct sieve_source source;
    struct script script;

    if (node_tag(node, "once") != NULL && was_included(run, key))
        return true;
    if (!check_nesting(run, node, key))
        return false;
    if (!run->host->load(run->host->context, global, name, &source, run->why))
        return FAIL_HERE(run, node);
    if (source.text == NULL)
        return node_tag(node, "optional") != NULL ||
               FAIL_RUN(run, node, "there is no %s script \"%s\"", global ? "global" : "personal",
                        name);
    run->included_size += strlen(source.text);
    if (run->included_size > LIMIT_TEXT_FILE)
        return FAIL_RUN(run, node, "the included scripts have more than %d bytes", LIMIT_TEXT_FILE);
    strings_add(run->arena, &run->included, key);
    return sieve_compile(run->arena, source, &script, run->why) && run_script(run, &script, key);
}

static bool act_return(struct run *run, const struct node *node)
{
    (void)node;
    run->frame->has_returned = true;
    return true;
}

static bool check_global(struct checker *checker, struct node *node)
{
    const struct argument *names = node->operands[0];

    EACH (name, &names->strings) {
        if (bytes_contain(*name, '.'))
            return FAIL_CHECK(checker, names->at, "a global name has no namespace");
        if (!variable_check_name(checker, names->at, *name))
            return false;
    }
    return script_requires(checker->script, "variables") ||
           FAIL_CHECK(checker, node->at, "this needs: require \"variables\";");
}

static bool act_global(struct run *run, const struct node *node)
{
    EACH (name, &node->operands[0]->strings) {
        EACH (variable, &run->frame->variables)
            if (equal_nocase(variable->name, name->data))
                return FAIL_RUN(run, node, "\"%s\" is already a variable of this script",
                                name->data);
        strings_add(run->arena, &run->frame->global_names, name->data);
    }
    return true;
}

static const struct word words[] = {
    {"include", "location once optional", "S", act_include, .check = check_include},
    {"return", "", "", act_return},
    {"global", "", "L", act_global, .check = check_global},
    {0},
};

static const struct tag tags[] = {{"personal", "location"},
                                  {"global", "location"},
                                  {"once", "once"},
                                  {"optional", "optional"},
                                  {0}};

const struct extension sieve_include = {"include", words, tags};
