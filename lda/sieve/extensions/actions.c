/* The actions of RFC 5228 section 4, and their :copy (RFC 3894). */
#include <string.h>

#include "lda/maildir/folder_name.h"
#include "lda/sieve/run.h"
#include "mime/decode.h"

static bool act_keep(struct run *run, const struct node *node)
{
    run->result->keep = true;
    run->result->keep_flags = flags_to_store(run, node);
    return run_add_action(run, node);
}

static bool act_discard(struct run *run, const struct node *node)
{
    (void)node;
    run->implicit_keep = false;
    return true;
}

/* Section 2.10.3: a folder gets one copy. RFC 5232 section 3: with the last flags. */
static bool act_fileinto(struct run *run, const struct node *node)
{
    struct bytes name = run_string(run, node->operands[0]);
    struct sieve_filing *filing = NULL;
    const char *directory;

    if (name.length == 0 || bytes_contain(name, '\0'))
        return FAIL_RUN(run, node, "a folder's name cannot be empty or hold NUL");
    if (!folder_directory(run->scratch, name.data, &directory, run->why))
        return FAIL_HERE(run, node);
    if (!run_add_action(run, node))
        return false;
    EACH (earlier, &run->result->filings)
        if (strcmp(earlier->folder, name.data) == 0)
            filing = earlier;
    if (filing == NULL)
        filing = PUSH(run->arena, &run->result->filings);
    *filing = (struct sieve_filing){bytes_string(run->arena, name), flags_to_store(run, node)};
    return true;
}

const char *outbound_address(struct arena *arena, struct bytes string)
{
    struct strings addresses = decode_addresses(arena, string.data);
    struct bytes trimmed = bytes_trim(string);

    /* GMime forgives a good deal. What it found has to be what the string ends with. */
    if (addresses.count != 1 || !address_is_valid(addresses.items[0]) ||
        bytes_contain(string, '\0') || strstr(string.data, "<@") != NULL)
        return NULL;

    const char *address = addresses.items[0];
    char last = trimmed.data[trimmed.length - 1];
    return last == '>' || last == ')' || (strlen(address) == trimmed.length && last != ';')
               ? address_canonical(arena, address)
               : NULL;
}

bool check_outbound_address(struct checker *checker, struct node *node,
                            const struct argument *address)
{
    struct bytes string = address->strings.items[0];

    (void)node;
    return !checker_is_constant(checker, string) ||
           outbound_address(checker->arena, string) != NULL ||
           FAIL_CHECK(checker, address->at, "\"%s\" is not one mail address", string.data);
}

static bool check_redirect(struct checker *checker, struct node *node)
{
    return check_outbound_address(checker, node, node->operands[0]);
}

static bool act_redirect(struct run *run, const struct node *node)
{
    struct bytes string = run_string(run, node->operands[0]);
    const char *address = outbound_address(run->scratch, string);
    struct strings *redirects = &run->result->redirects;

    if (address == NULL)
        return FAIL_RUN(run, node, "\"%s\" is not one mail address", string.data);
    if (!strings_have_nocase(redirects, address))
        strings_add(run->arena, redirects, arena_string(run->arena, address));
    if (redirects->count > run->host->redirect_limit)
        return FAIL_RUN(run, node,
                        "there are more redirects than the site allows (sieve.redirects)");
    return run_add_action(run, node);
}

static const struct word words[] = {
    {"keep", "flags", "", act_keep},
    {"discard", "", "", act_discard},
    {"redirect", "copy", "S", act_redirect, .check = check_redirect},
    {0},
};

const struct extension sieve_actions = {.words = words};
const struct extension sieve_fileinto = {
    "fileinto", (const struct word[]){{"fileinto", "copy create flags", "S", act_fileinto}, {0}}};
const struct extension sieve_copy = {"copy", .tags = (const struct tag[]){{"copy", "copy"}, {0}}};
