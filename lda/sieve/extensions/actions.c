/* The actions of RFC 5228 section 4, and their :copy (RFC 3894). */
#include <string.h>

#include "lda/sieve/draft.h"
#include "lda/sieve/extensions/outbound_address.h"
#include "lda/sieve/extensions/special_use.h"
#include "lda/sieve/flags.h"
#include "lda/sieve/variables.h"

static bool act_keep(struct run *run, const struct node *node)
{
    if (!run_add_action(run, node))
        return false;
    return run_keep(run, node) || FAIL_HERE(run, node);
}

static bool act_discard(struct run *run, const struct node *node)
{
    (void)node;
    run->implicit_keep = false;
    return true;
}

static bool check_folder(struct run *run, const struct node *node, struct bytes name,
                         const struct sieve_filing *filing)
{
    if (name.length == 0 || bytes_contain(name, '\0'))
        return FAIL_RUN(run, node, "a folder's name cannot be empty or hold NUL");
    return run->host->check_folder(run->host->context, filing, run->why) || FAIL_HERE(run, node);
}

static bool act_fileinto(struct run *run, const struct node *node)
{
    struct bytes name = run_string(run, node->operands[0]);
    struct sieve_filing filing = {.folder = bytes_string(run->arena, name),
                                  .flags = flags_to_store(run, node),
                                  .creates = node_tag(node, "create") != NULL,
                                  .by_site = run->frame->script->from_site};
    size_t own_length = variables_own_length(run, node->operands[0]->strings.items[0]);

    if (own_length < name.length)
        filing.own_part = arena_copy(run->arena, name.data, own_length);
    if (!special_use_choose(run, node, &filing) || !run_add_action(run, node))
        return false;
    if (!check_folder(run, node, name, &filing)) {
        if (!run_tolerate_folder(run, node))
            return false;
        /* As in Pigeonhole, the flags were meant for the other folder. */
        filing = (struct sieve_filing){"INBOX", run->result->fallback.flags, .is_misplaced = true};
    }
    if (!draft_fix(run, &filing.message))
        return FAIL_HERE(run, node);

    /* Section 2.10.3: a folder gets one copy. RFC 5232 section 3: it has the last flags. */
    struct sieve_result *result = run->result;

    for (size_t i = 0; i < result->filings.count; i++) {
        struct sieve_filing *earlier = &result->filings.items[i];

        if (strcmp(earlier->folder, filing.folder) != 0)
            continue;
        if (filing.is_misplaced)
            return true;
        filing.creates |= earlier->creates;
        filing.message = earlier->message;
        if (earlier->own_part == NULL)
            filing.own_part = NULL;
        result->filings.count--;
        memmove(earlier, earlier + 1, (result->filings.count - i) * sizeof *earlier);
        if (i < result->filings_before_keep)
            result->filings_before_keep--;
        break;
    }
    *PUSH(run->arena, &result->filings) = filing;
    return true;
}

static bool check_redirect(struct checker *checker, struct node *node)
{
    return outbound_check_address(checker, node, node->operands[0]);
}

static bool act_redirect(struct run *run, const struct node *node)
{
    struct sieve_result *result = run->result;
    struct message *message;
    const char *address;

    if (!outbound_address(run->scratch, run_string(run, node->operands[0]), &address, run->why))
        return FAIL_HERE(run, node);
    if (!run_add_action(run, node))
        return false;
    if (strings_have_nocase(&result->redirects, address))
        return true;
    if (result->redirects.count == run->host->config->sieve.redirects)
        return FAIL_RUN(run, node,
                        "there are more redirects than the site allows (sieve.redirects)");
    if (!draft_fix(run, &message))
        return FAIL_HERE(run, node);
    strings_add(run->arena, &result->redirects, arena_string(run->arena, address));
    *PUSH(run->arena, &result->redirected) = message;
    return true;
}

static bool foresee_redirect(struct run *run, const struct node *node)
{
    (void)node;
    run->prospect->passes_on = true;
    return true;
}

static bool foresee_fileinto(struct run *run, const struct node *node)
{
    const char *name = node->operands[0]->strings.items[0].data;
    struct sieve_filing filing = {.creates = true, .by_site = run->frame->script->from_site};

    if (node_tag(node, "use") == NULL && !(run->frame->script->has_variables && strstr(name, "${")))
        filing.folder = arena_string(run->arena, name);
    *PUSH(run->arena, &run->prospect->filings) = filing;
    return true;
}

static const struct word words[] = {
    {"keep", "flags", "", act_keep},
    {"discard", "", "", act_discard},
    {"redirect", "copy", "S", act_redirect, .check = check_redirect, .verify = foresee_redirect},
    {0},
};

static const struct word fileinto[] = {
    {"fileinto", "copy create flags use", "S", act_fileinto, .verify = foresee_fileinto}, {0}};

const struct extension sieve_actions = {.words = words};
const struct extension sieve_fileinto = {"fileinto", fileinto};
const struct extension sieve_copy = {"copy", .tags = (const struct tag[]){{"copy", "copy"}, {0}}};
