#include "lda/sieve/run.h"

enum { ACTION_LIMIT = 64, EXPANDED_LIST_LIMIT = 4 << 20 };

bool run_has_time(struct run *run, const struct node *node)
{
    return deadline_left(run->deadline) > 0 ||
           FAIL_RUN(run, node, "the script takes too long (sieve.timeout)");
}

/* "truth" is NULL for a command. */
static bool run_node(struct run *run, const struct node *node, bool *truth)
{
    struct arena scratch = {0}, *outer = run->scratch;

    if (node->unknown != NULL)
        return FAIL(run->why, "4.3.5", "%s", node->unknown);
    if ((node->needs & ~run->frame->enabled) != 0)
        return FAIL_RUN(run, node,
                        "%s uses an extension that neither require nor ihave has enabled",
                        node->name);
    run->scratch = &scratch;

    bool ok = run_has_time(run, node) &&
              (truth != NULL ? node->word->test(run, node, truth) : node->word->act(run, node));
    run->scratch = outer;
    arena_free(&scratch);
    return ok;
}

bool run_test(struct run *run, const struct node *test, bool *truth)
{
    *truth = false;
    return run_node(run, test, truth);
}

bool run_block(struct run *run, const struct nodes *commands)
{
    EACH (command, commands)
        if (!run->stopped && !run->frame->has_returned && !run_node(run, command, NULL))
            return false;
    return true;
}

bool run_script(struct run *run, const struct script *script, const char *name)
{
    struct frame *caller = run->frame;
    struct frame frame = {caller, name, script, script->required};

    run->frame = &frame;

    bool ok = run_block(run, &script->commands);
    run->frame = caller;
    return ok;
}

struct values run_strings(struct run *run, const struct argument *argument)
{
    struct values expanded = {0};
    size_t total = 0;

    if (!script_requires(run->frame->script, "variables"))
        return argument->strings;
    EACH (string, &argument->strings) {
        struct bytes value = total < EXPANDED_LIST_LIMIT ? variables_expand(run, *string) : *string;

        total += value.length;
        *PUSH(run->scratch, &expanded) = value;
    }
    return expanded;
}

struct bytes run_string(struct run *run, const struct argument *argument)
{
    struct bytes string = argument->strings.items[0];

    return script_requires(run->frame->script, "variables") ? variables_expand(run, string)
                                                            : string;
}

const char *run_tag_string(struct run *run, const struct node *node, const char *group)
{
    const struct tagged *tagged = node_tag(node, group);

    return tagged != NULL ? bytes_string(run->arena, run_string(run, tagged->operand)) : NULL;
}

bool run_add_action(struct run *run, const struct node *node)
{
    if (node_tag(node, "copy") == NULL)
        run->implicit_keep = false;
    if (run->result->rejection != NULL)
        return FAIL_RUN(run, node, "%s cannot go with a rejection", node->name);
    return ++run->actions <= ACTION_LIMIT ||
           FAIL_RUN(run, node, "there are more than %d actions", ACTION_LIMIT);
}

bool sieve_run(struct arena *arena, struct sieve_source source, const struct sieve_host *host,
               struct sieve_result *result, struct outcome *why)
{
    struct run run = {arena,
                      arena,
                      host,
                      result,
                      why,
                      deadline_in(host->timeout),
                      .flags = text_new(arena),
                      .implicit_keep = true};
    struct script script;

    *result = (struct sieve_result){0};
    if (!sieve_compile(arena, source, &script, why) || !run_script(&run, &script, NULL)) {
        *result = (struct sieve_result){.keep = true};
        return false;
    }
    if (run.implicit_keep) {
        result->keep = true;
        result->keep_flags = flags_to_store(&run, NULL);
    }
    return true;
}
