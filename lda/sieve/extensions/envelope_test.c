/* RFC 5228 section 5.4, with Dovecot's "orig_to" and "auth", which is the user's name. */
#include "lda/sieve/match.h"

static bool is_part(struct bytes name)
{
    return bytes_equal_nocase(name, "from") || bytes_equal_nocase(name, "to") ||
           bytes_equal_nocase(name, "orig_to") || bytes_equal_nocase(name, "auth");
}

static bool check(struct checker *checker, struct node *node)
{
    EACH (name, &node->operands[0]->strings)
        if (checker_is_constant(checker, *name) && !is_part(*name))
            return FAIL_CHECK(checker, node->operands[0]->at, "the envelope has no part \"%s\"",
                              name->data);
    return true;
}

/* NULL for one that is not known. */
static const char *address_named(const struct sieve_host *host, struct bytes name)
{
    if (bytes_equal_nocase(name, "from"))
        return host->sender;
    if (bytes_equal_nocase(name, "to"))
        return host->recipient;
    if (bytes_equal_nocase(name, "orig_to"))
        return host->original;
    if (bytes_equal_nocase(name, "auth"))
        return host->user;
    return NULL;
}

/* Every part of the null sender is empty, and it counts as no address. */
static bool offer(struct match *match, const char *address)
{
    if (address[0] != '\0')
        return match_offer_address(match, address);
    return match->type->counts || match_offer(match, bytes_of(""));
}

static bool test(struct run *run, const struct node *node, bool *truth)
{
    struct values names = run_strings(run, node->operands[0]);
    struct match match = match_start(run, node, node->operands[1]);

    EACH (name, &names) {
        const char *address = address_named(run->host, *name);

        if (!is_part(*name))
            return FAIL_RUN(run, node, "the envelope has no part \"%s\"", name->data);
        if (address != NULL && !offer(&match, address))
            return false;
    }
    return match_finish(&match, truth);
}

const struct extension sieve_envelope = {
    "envelope", (const struct word[]){
                    {"envelope", MATCH_GROUPS " part", "LL", .test = test, .check = check}, {0}}};
