/* RFC 5230, and :seconds of RFC 6131. Whether to reply is decided later, as for any reply. */
#include <sys/param.h>

#include "lda/limits.h"
#include "lda/sieve/extensions/outbound_address.h"

enum { DAY_SECONDS = 86400, DEFAULT_DAYS = 7 };

static int64_t period_of(const struct node *node)
{
    const struct tagged *period = node_tag(node, "period");
    uint64_t number = period != NULL ? period->operand->number : DEFAULT_DAYS;

    if (node_has(node, "period", "seconds"))
        return (int64_t)MIN(number, (uint64_t)LIMIT_REPLY_DAYS * DAY_SECONDS);
    if (number == 0)
        number = 1;
    return DAY_SECONDS * (int64_t)MIN(number, LIMIT_REPLY_DAYS);
}

static const char *as_written(const struct node *node, const char *group)
{
    const struct tagged *tagged = node_tag(node, group);

    return tagged != NULL ? tagged->operand->strings.items[0].data : "";
}

static bool act(struct run *run, const struct node *node)
{
    struct sieve_vacation *vacation = arena_alloc(run->arena, sizeof *vacation);
    const char *address;

    if (run->result->vacation != NULL || run->result->rejection != NULL)
        return FAIL_RUN(run, node, "vacation cannot go with another vacation or a rejection");
    *vacation = (struct sieve_vacation){
        .text = bytes_with_lf(run->arena, run_string(run, node->operands[0])),
        .subject = run_tag_string(run, node, "subject"),
        .from = run_tag_string(run, node, "from"),
        .handle = run_tag_string(run, node, "handle"),
        .seconds = period_of(node),
        .is_mime = node_tag(node, "entity") != NULL,
        .by_site = run->frame->script->from_site,
    };
    /* Section 4.2: before variables are expanded, or each subject would make a new response. */
    if (vacation->handle == NULL)
        vacation->handle = arena_format(run->arena, "%s\n%s\n%d\n%s", as_written(node, "subject"),
                                        as_written(node, "from"), node_tag(node, "entity") != NULL,
                                        node->operands[0]->strings.items[0].data);
    if (vacation->from != NULL &&
        !outbound_address(run->arena, bytes_of(vacation->from), &vacation->from_address, run->why))
        return FAIL_HERE(run, node);

    /* What is no address is passed over. */
    struct values given = run_tag_strings(run, node, "addresses");
    EACH (string, &given) {
        if (outbound_address(run->scratch, *string, &address, run->why))
            strings_add(run->arena, &vacation->addresses, arena_string(run->arena, address));
        else if (outcome_is_passing_fault(run->why))
            return FAIL_HERE(run, node);
    }
    run->result->vacation = vacation;
    return true;
}

static const struct tag tags[] = {
    {"days", "period", 'N'},
    {"subject", "subject", 'S'},
    {"from", "from", 'S', .check = outbound_check_address},
    {"addresses", "addresses", 'L'},
    {"mime", "entity"},
    {"handle", "handle", 'S'},
    {0},
};

const struct extension sieve_vacation = {
    "vacation",
    (const struct word[]){{"vacation", "period subject from addresses entity handle", "S", act},
                          {0}},
    tags};
const struct extension sieve_vacation_seconds = {
    "vacation-seconds", NULL, (const struct tag[]){{"seconds", "period", 'N'}, {0}}, "vacation"};
