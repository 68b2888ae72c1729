/* The "duplicate" test: RFC 7352, and Dovecot's draft of it, which has :value for :uniqueid. */
#include <sys/param.h>

#include "lda/sieve/match.h"

enum { DEFAULT_SECONDS = 7 * 86400, MARK_LIMIT = 32 };

/* NULL if the message has none. */
static const char *unique_id(struct run *run, const struct node *node)
{
    const char *given = run_tag_string(run, node, "id");

    if (given != NULL && !node_has(node, "id", "header"))
        return given;

    const struct field *field = header_find(&run->header, given != NULL ? given : "Message-ID");
    if (field == NULL)
        return NULL;

    struct bytes id = bytes_trim(field_decoded(run, field));
    return id.length > 0 ? bytes_string(run->arena, id) : NULL;
}

static bool test(struct run *run, const struct node *node, bool *truth)
{
    const struct tagged *expiry = node_tag(node, "expiry");
    uint64_t seconds = expiry != NULL ? expiry->operand->number : DEFAULT_SECONDS;

    if (run->result->marks.count == MARK_LIMIT)
        return FAIL_RUN(run, node, "there are more than %d duplicate tests", MARK_LIMIT);

    struct sieve_mark mark = {.handle = run_tag_string(run, node, "track"),
                              .id = unique_id(run, node),
                              .seconds = (int64_t)MIN(seconds, SIEVE_MARK_SECONDS_LIMIT),
                              .renews = node_tag(node, "renew") != NULL};
    if (mark.id == NULL || seconds == 0)
        return true;
    *PUSH(run->arena, &run->result->marks) = mark;
    return run->host->has_mark(run->host->context, &mark, truth, run->why) || FAIL_HERE(run, node);
}

static const struct tag tags[] = {
    {"handle", "track", 'S'},   {"header", "id", 'S'}, {"uniqueid", "id", 'S'},
    {"seconds", "expiry", 'N'}, {"last", "renew"},     {0},
};

const struct extension sieve_duplicate = {
    "duplicate",
    (const struct word[]){{"duplicate", "track id expiry renew", "", .test = test}, {0}}, tags};

static const struct tag old_tags[] = {{"value", "id", 'S'}, {0}};

const struct extension sieve_old_duplicate = {"vnd.dovecot.duplicate", NULL, old_tags,
                                              .implies = "duplicate"};
