/* RFC 5173. */
#include <string.h>

#include "lda/sieve/match.h"
#include "mime/body.h"

struct search {
    struct match match;
    struct values types;
    bool failed;
};

/* Section 5.2. */
static bool wants(void *context, const char *type)
{
    const struct search *search = context;

    EACH (wanted, &search->types)
        if (wanted->length == 0 || bytes_equal_nocase(*wanted, type) ||
            bytes_equal_nocase((struct bytes){type, strcspn(type, "/")}, wanted->data))
            return true;
    return false;
}

static bool take(void *context, struct bytes text)
{
    struct search *search = context;

    search->failed = !match_offer(&search->match, text);
    return !search->failed && !search->match.matched;
}

static bool test(struct run *run, const struct node *node, bool *truth)
{
    const struct tagged *transform = node_tag(node, "transform");
    const struct sieve_host *host = run->host;
    struct bytes text_type = bytes_of("text");
    struct search search = {match_start(run, node, node->operands[0]), {&text_type, 1}};
    struct body_reader reader = {wants, take, &search,
                                 .strips_markup =
                                     transform == NULL || node_has(node, "transform", "text")};

    /* Section 6, and section 4: without an empty line there is no body, not even an empty one. */
    search.match.sets_variables = false;
    if (host->content->size == host->header_length)
        return true;
    if (transform != NULL && transform->operand != NULL)
        search.types = run_strings(run, transform->operand);
    if (!(node_has(node, "transform", "raw")
              ? body_read_raw(host->content, host->header_length, &reader, run->why)
              : body_read_parts(host->content, &reader, run->why)))
        return outcome_is_permanent(run->why)
                   ? FAIL_RUN(run, node, "the message's body is too complex")
                   : FAIL_HERE(run, node);
    return !search.failed && match_finish(&search.match, truth);
}

const struct extension sieve_body = {
    "body", (const struct word[]){{"body", MATCH_GROUPS " transform", "L", .test = test}, {0}},
    (const struct tag[]){
        {"raw", "transform"}, {"text", "transform"}, {"content", "transform", 'L'}, {0}}};
