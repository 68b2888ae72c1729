/* "include", "return" and "global": RFC 6609. A script is loaded when a run reaches it. */
#include <string.h>

#include "lda/limits.h"
#include "lda/sieve/script_cache.h"
#include "lda/sieve/variables.h"
#include "mime/base/utf8.h"

enum { DEPTH_LIMIT = 10, INCLUDE_LIMIT = 64, NAME_LIMIT = 200 };

static bool check_include(struct checker *checker, struct node *node)
{
    struct bytes name = node->operands[0]->strings.items[0];

    if (name.length == 0 || name.length > NAME_LIMIT || !is_printable(name) ||
        bytes_contain(name, '/') || !checker_is_constant(checker, name))
        return FAIL_CHECK(checker, node->operands[0]->at, "\"%s\" cannot be the name of a script",
                          name.data);
    return true;
}

/* The script's name after a letter for its location. */
static const char *key_of(struct run *run, const struct node *node)
{
    return arena_format(run->scratch, "%c%s", node_has(node, "location", "global") ? 'g' : 'p',
                        node->operands[0]->strings.items[0].data);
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
    if (depth > DEPTH_LIMIT)
        return FAIL_RUN(run, node, "includes are nested more than %d deep", DEPTH_LIMIT);
    return true;
}

/* *script is NULL for an optional one that is missing. */
static bool load(struct run *run, const struct node *node, const char *key,
                 const struct script **script)
{
    bool global = node_has(node, "location", "global");
    struct sieve_source source;

    *script = NULL;
    if (++run->includes > INCLUDE_LIMIT)
        return FAIL_RUN(run, node, "there are more than %d includes", INCLUDE_LIMIT);
    if (!run->host->load(run->host->context, run->scratch, global, key + 1, &source, run->why))
        return FAIL_HERE(run, node);
    if (source.text == NULL && node_tag(node, "optional") != NULL)
        return true;
    if (source.text == NULL)
        return FAIL_RUN(run, node, "there is no %s script \"%s\"", global ? "global" : "personal",
                        key + 1);
    run->included_size += strlen(source.text);
    if (run->included_size > LIMIT_TEXT_FILE)
        return FAIL_RUN(run, node, "the included scripts have more than %d bytes", LIMIT_TEXT_FILE);
    strings_add(run->work, &run->included, arena_string(run->work, key));
    return script_cache_compile(run->work, run->frame->script->language, source, script, run->why);
}

static bool act_include(struct run *run, const struct node *node)
{
    const char *key = key_of(run, node);
    const struct script *script;

    if (node_tag(node, "once") != NULL && was_included(run, key))
        return true;
    if (!check_nesting(run, node, key) || !load(run, node, key, &script))
        return false;
    return script == NULL || run_script(run, script, key);
}

/* Each script is verified once, however often it is included. */
static bool verify_include(struct run *run, const struct node *node)
{
    const char *key = key_of(run, node);
    const struct script *script;

    if (node_tag(node, "once") != NULL && was_included(run, key))
        return true;
    if (!check_nesting(run, node, key))
        return false;
    if (was_included(run, key))
        return true;
    if (!load(run, node, key, &script))
        return false;
    return script == NULL || run_verify(run, script, key);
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
    return true;
}

static bool act_global(struct run *run, const struct node *node)
{
    EACH (name, &node->operands[0]->strings) {
        EACH (variable, &run->frame->variables)
            if (equal_nocase(variable->name, name->data))
                return FAIL_RUN(run, node, "\"%s\" is already a variable of this script",
                                name->data);
        strings_add(run->work, &run->frame->global_names, name->data);
    }
    return true;
}

static const struct word words[] = {
    {"include", "location once optional", "S", act_include, .check = check_include,
     .verify = verify_include},
    {"return", "", "", act_return},
    {"global", "", "L", act_global, .check = check_global},
    /* The drafts had these two for "global". */
    {"import", "", "L", act_global, .check = check_global},
    {"export", "", "L", act_global, .check = check_global},
    {0},
};

static const struct tag tags[] = {{"personal", "location"},
                                  {"global", "location"},
                                  {"once", "once"},
                                  {"optional", "optional"},
                                  {0}};

const struct extension sieve_include = {"include", words, tags};
