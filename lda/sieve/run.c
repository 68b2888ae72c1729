#include "lda/sieve/run.h"

#include <string.h>

#include "lda/sieve/draft.h"
#include "lda/sieve/flags.h"
#include "lda/sieve/variables.h"
#include "mime/base/utf8.h"

enum {
    ACTION_LIMIT = 64,
    EVENT_LIMIT = 100,
    EVENT_WORD_LIMIT = 500,
    EXPANDED_LIST_LIMIT = 4 << 20,
    FRESH_CLOCKS = 3
};

static void start_clock(struct run *run)
{
    int64_t timeout = run->host->config->sieve.timeout;

    run->work_ends = clock_processor_microseconds() + timeout * 1000;
    run->next_check = deadline_in(timeout);
}

int run_time_left(const struct run *run)
{
    int64_t left = (run->work_ends - clock_processor_microseconds()) / 1000;

    return left > 0 ? (int)left : 0;
}

bool run_is_out_of_time(struct run *run)
{
    if (deadline_left(run->next_check) > 0)
        return false;

    int left = run_time_left(run);
    run->next_check = deadline_in(left);
    return left == 0;
}

bool run_has_time(struct run *run, const struct node *node)
{
    return !run_is_out_of_time(run) ||
           FAIL_RUN(run, node, "the script takes too long (sieve.timeout)");
}

static void tell(struct run *run, const char *command, const struct strings *arguments)
{
    if (run->result->events.count == EVENT_LIMIT)
        return;

    struct sieve_event *event = PUSH(run->arena, &run->result->events);
    event->command = arena_string(run->arena, command);
    EACH (argument, arguments)
        strings_add(run->arena, &event->arguments,
                    printable(run->arena, bytes_of(*argument), EVENT_WORD_LIMIT));
}

static bool has_variable_argument(const struct run *run, const struct node *node)
{
    EACH (argument, &node->arguments)
        EACH (string, &argument->strings)
            if (run->frame->script->has_variables && strstr(string->data, "${") != NULL)
                return true;
    return false;
}

/* Whether the message, or a user's script, may be what made this step of the site's fail. */
static bool may_be_made_to_fail(const struct run *run, const struct node *node)
{
    if (!run->frame->script->from_site || node->has_block || node->tests.count > 0)
        return false;
    if (equal_nocase(node->name, "error"))
        return false;
    if (equal_nocase(node->name, "include"))
        return !node_has(node, "location", "global");
    if (node_tag(node, "match") != NULL || run_time_left(run) == 0)
        return true;
    return run->has_looped || has_variable_argument(run, node);
}

static void pass_over(struct run *run)
{
    const char *text = run->why->text;

    tell(run, SIEVE_PASSED_OVER, &(struct strings){&text, 1});
}

bool run_tolerate_folder(struct run *run, const struct node *node)
{
    const char *text = run->why->text;

    if (outcome_is_passing_fault(run->why) || may_be_made_to_fail(run, node))
        return false;
    tell(run, SIEVE_MISPLACED, &(struct strings){&text, 1});
    return true;
}

static void note_rule(struct run *run, const struct node *node)
{
    static const char *const actions[] = {"keep",    "discard",  "fileinto", "redirect", "reject",
                                          "ereject", "vacation", "notify",   "pipe"};

    EACH_ROW (action, actions)
        if (equal_nocase(node->name, *action) && run->host->rules->count < EVENT_LIMIT)
            *PUSH(run->arena, run->host->rules) = (struct pair){
                *action, arena_format(run->arena, "%s:%u", node->at.script, node->at.line)};
}

/* "truth" is NULL for a command. */
static bool run_node(struct run *run, const struct node *node, bool *truth)
{
    struct arena scratch = {0}, *outer = run->scratch;
    bool implicit_keep = run->implicit_keep, ok;

    if (node->unknown != NULL)
        return FAIL(run->why, "4.3.5", "%s", node->unknown);
    if ((node->needs & ~run->frame->enabled) != 0)
        return FAIL_RUN(run, node,
                        "%s uses an extension that neither require nor ihave has enabled",
                        node->name);
    if (run->frame->script->from_site && run->fresh_clocks < FRESH_CLOCKS &&
        run_is_out_of_time(run)) {
        run->fresh_clocks++;
        start_clock(run);
    }
    if (!run_has_time(run, node))
        return false;
    if (run->host->rules != NULL)
        note_rule(run, node);
    run->scratch = &scratch;
    if (truth != NULL)
        ok = node->word->test(run, node, truth);
    else
        ok = node->word->act(run, node);
    run->scratch = outer;
    arena_free(&scratch);
    if (ok || outcome_is_passing_fault(run->why) || !may_be_made_to_fail(run, node))
        return ok;

    /* Nobody turns the site's other rules off that way. */
    pass_over(run);
    run->implicit_keep = implicit_keep;
    if (truth != NULL)
        *truth = false;
    return true;
}

bool run_test(struct run *run, const struct node *test, bool *truth)
{
    *truth = false;
    return run_node(run, test, truth);
}

bool run_block(struct run *run, const struct nodes *commands)
{
    EACH (command, commands) {
        if (run->stopped || run->frame->has_returned || run->breaking != NULL)
            break;
        if (!run_node(run, command, NULL))
            return false;
    }
    return true;
}

static bool verify_nodes(struct run *run, const struct nodes *nodes)
{
    EACH (node, nodes) {
        if (node->word == NULL)
            continue;
        if (node->word->verify != NULL && !node->word->verify(run, node))
            return false;
        if (!verify_nodes(run, &node->tests) || !verify_nodes(run, &node->block))
            return false;
    }
    return true;
}

static bool enter(struct run *run, const struct script *script, const char *name,
                  bool (*walk)(struct run *run, const struct nodes *commands))
{
    struct frame *caller = run->frame;
    struct frame frame = {caller, name, script, script->required};

    run->frame = &frame;

    bool ok = walk(run, &script->commands);
    run->frame = caller;
    return ok;
}

bool run_script(struct run *run, const struct script *script, const char *name)
{
    return enter(run, script, name, run_block);
}

bool run_verify(struct run *run, const struct script *script, const char *name)
{
    if (script->warning != NULL)
        strings_add(run->arena, &run->prospect->warnings,
                    arena_string(run->arena, script->warning));
    return enter(run, script, name, verify_nodes);
}

struct values run_strings(struct run *run, const struct argument *argument)
{
    struct values expanded = {0};
    size_t total = 0;

    if (argument == NULL)
        return expanded;
    if (!run->frame->script->has_variables)
        return argument->strings;
    EACH (string, &argument->strings) {
        struct bytes value = *string;

        if (total < EXPANDED_LIST_LIMIT)
            value = variables_expand(run, value);
        total += value.length;
        *PUSH(run->scratch, &expanded) = value;
    }
    return expanded;
}

struct bytes run_string(struct run *run, const struct argument *argument)
{
    return run_strings(run, argument).items[0];
}

const char *run_tag_string(struct run *run, const struct node *node, const char *group)
{
    const struct tagged *tagged = node_tag(node, group);

    if (tagged == NULL)
        return NULL;
    return bytes_string(run->arena, run_string(run, tagged->operand));
}

struct values run_tag_strings(struct run *run, const struct node *node, const char *group)
{
    const struct tagged *tagged = node_tag(node, group);

    return run_strings(run, tagged != NULL ? tagged->operand : NULL);
}

const char *run_disabled(const struct run *run, uint64_t bits)
{
    const struct script *script = run->frame->script;

    for (size_t i = 0; !script->from_site && i < script->language->count; i++) {
        const char *name = script->language->items[i]->capability;

        if ((bits & extension_bit(i)) != 0 && name != NULL &&
            strings_have_nocase(&run->host->config->sieve.disabled_extensions, name))
            return name;
    }
    return NULL;
}

void run_tell(struct run *run, const struct node *node, const struct strings *arguments)
{
    tell(run, node->word->name, arguments);
}

bool run_count_action(struct run *run, const struct node *node)
{
    if (run->result->rejection != NULL)
        return FAIL_RUN(run, node, "%s cannot go with a rejection", node->name);

    /* A message with many parts must leave room for the site's later rules. */
    bool is_limited = !run->frame->script->from_site || run->loop != NULL;
    if (++run->actions > ACTION_LIMIT && is_limited)
        return FAIL_RUN(run, node, "there are more than %d actions", ACTION_LIMIT);
    return true;
}

bool run_add_action(struct run *run, const struct node *node)
{
    if (node_tag(node, "copy") == NULL)
        run->implicit_keep = false;
    return run_count_action(run, node);
}

static bool take_as_it_stands(struct run *run, const struct node *node, struct sieve_filing *copy)
{
    copy->flags = flags_to_store(run, node);
    return draft_fix(run, &copy->message);
}

bool run_keep(struct run *run, const struct node *node)
{
    struct sieve_result *result = run->result;

    result->keep = true;
    /* As in Pigeonhole, the implicit keep does not replace the flags of a fileinto "INBOX". */
    result->filings_before_keep = node != NULL ? result->filings.count : 0;
    return take_as_it_stands(run, node, &result->kept);
}

/* If a tried pipe is all that cancels the implicit keep, its failure brings that back. */
static bool conclude(struct run *run)
{
    if (!run->implicit_keep)
        return true;
    if (!run->has_tried_pipe)
        return run_keep(run, NULL);
    EACH (pipe, &run->result->pipes)
        pipe->keeps_on_failure = true;
    return take_as_it_stands(run, NULL, &run->result->fallback);
}

bool sieve_run(struct arena *arena, const struct script *script, const struct sieve_host *host,
               struct sieve_result *result, struct outcome *why)
{
    struct arena work = {0};
    struct run run = {.arena = arena,
                      .work = &work,
                      .scratch = &work,
                      .host = host,
                      .result = result,
                      .why = why,
                      .flags = text_new(&work),
                      .implicit_keep = true};

    *result = (struct sieve_result){0};
    start_clock(&run);
    draft_start(&run, host->edited);
    if (host->flags != NULL)
        text_add(&run.flags, host->flags);

    bool ok = take_as_it_stands(&run, NULL, &result->fallback) && run_script(&run, script, NULL) &&
              conclude(&run);
    if (ok)
        result->flags = arena_string(arena, run.flags.data);
    else
        *result = (struct sieve_result){
            .keep = true, .kept.message = host->edited, .events = result->events};
    language_finish(script->language);
    arena_free(&work);
    return ok;
}

bool sieve_verify(struct arena *arena, const struct script *script, const struct sieve_host *host,
                  struct sieve_prospect *prospect, struct outcome *why)
{
    struct arena work = {0};
    struct run run = {arena, &work, &work, host, .why = why, .prospect = prospect};
    bool ok = run_verify(&run, script, NULL);

    arena_free(&work);
    return ok;
}
