/* Dovecot's "pipe", "filter" and "execute". The host finds and runs the programs. */
#include <string.h>

#include "lda/sieve/draft.h"
#include "lda/sieve/variables.h"
#include "mime/base/utf8.h"

enum { NAME_LIMIT = 255, ARGUMENT_LIMIT = 32, ARGUMENT_SIZE_LIMIT = 8192, CALL_LIMIT = 16 };

/* NULL if the running script may use programs. */
static const char *refusal(const struct run *run)
{
    const struct config *config = run->host->config;

    if (run->frame->script->from_site && config->sieve.site_programs.count > 0)
        return NULL;
    if (config->sieve.programs.count == 0)
        return "the site has no programs for scripts (sieve.programs)";
    if (config->sieve.programs_for == PROGRAMS_FOR_SITE && !run->frame->script->from_site)
        return "only the site's own scripts may run programs (sieve.programs_for)";
    return NULL;
}

static bool is_available(const struct run *run)
{
    return refusal(run) == NULL;
}

static bool check_allowed(struct run *run, const struct node *node)
{
    return is_available(run) || FAIL_RUN(run, node, "%s", refusal(run));
}

/* A name cannot start with a dot, which rules out "." and ".." as well. */
static bool is_program_name(struct bytes name)
{
    if (name.length == 0 || name.length > NAME_LIMIT || name.data[0] == '.')
        return false;
    return is_printable(name) && !bytes_contain(name, '/');
}

static bool check_argument(struct bytes argument, struct outcome *why)
{
    if (argument.length > ARGUMENT_SIZE_LIMIT)
        return FAIL(why, "4.3.5", "an argument has more than %d bytes", ARGUMENT_SIZE_LIMIT);
    if (strcspn(argument.data, "\r\n") != argument.length)
        return FAIL(why, "4.3.5", "an argument cannot hold a line end or NUL");
    return true;
}

static bool check_call(struct checker *checker, struct node *node)
{
    struct bytes name = node->operands[0]->strings.items[0];
    const struct argument *arguments = node->operands[1];

    if (!is_program_name(name) || !checker_is_constant(checker, name))
        return FAIL_CHECK(checker, node->operands[0]->at, "\"%s\" cannot be the name of a program",
                          name.data);
    if (arguments == NULL)
        return true;
    if (arguments->strings.count > ARGUMENT_LIMIT)
        return FAIL_CHECK(checker, arguments->at, "there are more than %d arguments",
                          ARGUMENT_LIMIT);
    EACH (argument, &arguments->strings)
        if (!check_argument(*argument, checker->why))
            return FAIL_LOCATED(checker->why, arguments->at);
    return true;
}

static struct bytes on_one_line(struct arena *arena, struct bytes text)
{
    char *copy = arena_copy(arena, text.data, text.length);

    for (size_t i = 0; i < text.length; i++)
        if (copy[i] == '\r' || copy[i] == '\n' || copy[i] == '\0')
            copy[i] = ' ';
    return (struct bytes){copy, text.length};
}

/* Fills in all but the kind and the input. The path stays NULL if there is no such program. */
static bool prepare_call(struct run *run, const struct node *node, struct sieve_call *call)
{
    struct values arguments = run_strings(run, node->operands[1]);

    if (!check_allowed(run, node))
        return false;
    if (++run->calls > CALL_LIMIT)
        return FAIL_RUN(run, node, "the script runs more than %d programs", CALL_LIMIT);
    call->by_site = run->frame->script->from_site;
    call->name = bytes_string(run->arena, node->operands[0]->strings.items[0]);
    EACH (argument, &arguments) {
        struct bytes text = *argument;

        /* The site's program runs, whatever a sender has put into a variable. */
        if (call->by_site)
            text = on_one_line(run->scratch, variable_cut(text, ARGUMENT_SIZE_LIMIT));
        if (!check_argument(text, run->why))
            return FAIL_HERE(run, node);
        strings_add(run->arena, &call->arguments, bytes_string(run->arena, text));
    }
    if (call->reads_message && !draft_fix(run, &call->message))
        return FAIL_HERE(run, node);
    return run->host->find_program(run->host->context, call, run->why) || FAIL_HERE(run, node);
}

static bool fail_as_missing(struct run *run, const struct node *node, const struct sieve_call *call)
{
    return FAIL_RUN(run, node, "there is no program \"%s\" in sieve.programs", call->name);
}

static bool act_pipe(struct run *run, const struct node *node)
{
    bool is_tried = node_tag(node, "try") != NULL;
    struct sieve_call call = {SIEVE_PIPE, .reads_message = true, .keeps_on_failure = !is_tried};

    if (!prepare_call(run, node, &call))
        return false;
    if (call.path == NULL)
        return is_tried || fail_as_missing(run, node, &call);
    EACH (earlier, &run->result->pipes)
        if (strcmp(earlier->name, call.name) == 0)
            return FAIL_RUN(run, node, "the message is already piped to \"%s\"", call.name);
    if (is_tried && !run_count_action(run, node))
        return false;
    if (!is_tried && !run_add_action(run, node))
        return false;
    *PUSH(run->arena, &run->result->pipes) = call;
    if (is_tried && node_tag(node, "copy") == NULL)
        run->has_tried_pipe = true;
    return true;
}

/* "truth" is NULL for a command, for which a missing program is an error. */
static bool consult(struct run *run, const struct node *node, struct sieve_call call,
                    struct sieve_answer *answer, bool *truth)
{
    *answer = (struct sieve_answer){0};
    if (!prepare_call(run, node, &call))
        return false;
    if (call.path == NULL)
        return truth != NULL || fail_as_missing(run, node, &call);

    struct strings told = {0};

    strings_add(run->scratch, &told, call.name);
    strings_add_all(run->scratch, &told, &call.arguments);
    run_tell(run, node, &told);
    if (!run->host->call(run->host->context, &call, answer, run->why))
        return FAIL_HERE(run, node);
    if (truth != NULL)
        *truth = answer->succeeded;
    return true;
}

static bool run_filter(struct run *run, const struct node *node, bool *truth)
{
    struct sieve_call call = {SIEVE_FILTER, .reads_message = true};
    struct sieve_answer answer;

    if (!consult(run, node, call, &answer, truth))
        return false;
    if (answer.message != NULL)
        draft_start(run, answer.message);
    return true;
}

static bool run_execute(struct run *run, const struct node *node, bool *truth)
{
    const struct tagged *output = node_tag(node, "output");
    struct sieve_call call = {SIEVE_EXECUTE, .reads_message = node_has(node, "input", "pipe"),
                              .input = bytes_of("")};
    struct sieve_answer answer;

    if (node_has(node, "input", "input"))
        call.input = run_tag_strings(run, node, "input").items[0];
    if (!consult(run, node, call, &answer, truth))
        return false;
    if (output == NULL || answer.output.data == NULL)
        return true;
    return variable_set(run, node, output->operand->strings.items[0].data, answer.output);
}

static bool act_filter(struct run *run, const struct node *node)
{
    return run_filter(run, node, NULL);
}

static bool act_execute(struct run *run, const struct node *node)
{
    return run_execute(run, node, NULL);
}

static bool check_output(struct checker *checker, struct node *node, const struct argument *name)
{
    (void)node;
    return variable_check_name(checker, name->at, name->strings.items[0]);
}

static bool verify_pipe(struct run *run, const struct node *node)
{
    run->prospect->passes_on = true;
    return check_allowed(run, node);
}

static const struct word pipe_words[] = {
    {"pipe", "copy try", "Sl", act_pipe, NULL, check_call, .verify = verify_pipe},
    {0},
};

static const struct word filter_words[] = {
    {"filter", "", "Sl", act_filter, run_filter, check_call, .verify = check_allowed},
    {0},
};

static const struct word execute_words[] = {
    {"execute", "input output", "Sl", act_execute, run_execute, check_call,
     .verify = check_allowed},
    {0},
};

static const struct tag pipe_tags[] = {{"try", "try"}, {0}};

static const struct tag execute_tags[] = {
    {"input", "input", 'S'},
    {"pipe", "input"},
    {"output", "output", 'S', .check = check_output},
    {0},
};

const struct extension sieve_pipe = {"vnd.dovecot.pipe", pipe_words, pipe_tags,
                                     .is_available = is_available};
const struct extension sieve_filter = {"vnd.dovecot.filter", filter_words,
                                       .is_available = is_available};
const struct extension sieve_execute = {"vnd.dovecot.execute", execute_words, execute_tags,
                                        .is_available = is_available};
