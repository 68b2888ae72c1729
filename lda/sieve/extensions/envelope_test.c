/* RFC 5228 section 5.4, with Dovecot's "orig_to" and "auth". Doorstep never knows the latter. */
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

static bool test(struct run *run, const struct node *node, bool *truth)
{
    struct values names = run_strings(run, node->operands[0]);
    struct match match = match_start(run, node, node->operands[1]);

    EACH (name, &names) {
        const char *address = bytes_equal_nocase(*name, "from") ? run->host->sender
                              : bytes_equal_nocase(*name, "to") ? run->host->recipient
                                                                : run->host->original;

        if (!is_part(*name))
            return FAIL_RUN(run, node, "the envelope has no part \"%s\"", name->data);
        /* Every part of the null sender is empty, and it counts as no address. */
        if (bytes_equal_nocase(*name, "auth") || (address[0] == '\0' && match.type->counts))
            continue;
        if (!(address[0] == '\0' ? match_offer(&match, bytes_of(""))
                                 : match_offer_address(&match, address)))
            return false;
    }
    return match_finish(&match, truth);
}

const struct extension sieve_envelope = {
    "envelope", (const struct word[]){
                    {"envelope", MATCH_GROUPS " part", "LL", .test = test, .check = check}, {0}}};
