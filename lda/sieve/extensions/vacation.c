/* RFC 5230, and :seconds of RFC 6131. Whether to reply is decided later, as for any reply. */
#include "lda/limits.h"
#include "lda/sieve/run.h"

enum { DAY_SECONDS = 86400, DEFAULT_DAYS = 7 };

static int64_t period_of(const struct node *node)
{
    const struct tagged *period = node_tag(node, "period");
    uint64_t number = period != NULL ? period->operand->number : DEFAULT_DAYS;

    if (node_has(node, "period", "seconds"))
        return number < LIMIT_REPLY_DAYS * DAY_SECONDS ? (int64_t)number
                                                       : LIMIT_REPLY_DAYS * DAY_SECONDS;
    return DAY_SECONDS * (number < 1                  ? 1
                          : number > LIMIT_REPLY_DAYS ? LIMIT_REPLY_DAYS
                                                      : (int64_t)number);
}

static const char *as_written(const struct node *node, const char *group)
{
    const struct tagged *tagged = node_tag(node, group);

    return tagged != NULL ? tagged->operand->strings.items[0].data : "";
}

/* Section 4.2: before variables are expanded, or each subject would make a new response. */
static const char *synthetic_handle(struct arena *arena, const struct node *node)
{
    return arena_format(arena, "%s\n%s\n%d\n%s", as_written(node, "subject"),
                        as_written(node, "from"), node_tag(node, "mime") != NULL,
                        node->operands[0]->strings.items[0].data);
}

static bool act(struct run *run, const struct node *node)
{
    const struct tagged *addresses = node_tag(node, "addresses");
    struct values own =
        addresses != NULL ? run_strings(run, addresses->operand) : (struct values){0};
    struct sieve_vacation *vacation = arena_alloc(run->arena, sizeof *vacation);

    if (run->result->vacation != NULL || run->result->rejection != NULL)
        return FAIL_RUN(run, node, "vacation cannot go with another vacation or a rejection");
    *vacation = (struct sieve_vacation){
        .text = bytes_with_lf(run->arena, run_string(run, node->operands[0])),
        .subject = run_tag_string(run, node, "subject"),
        .from = run_tag_string(run, node, "from"),
        .handle = node_tag(node, "handle") != NULL ? run_tag_string(run, node, "handle")
                                                   : synthetic_handle(run->arena, node),
        .seconds = period_of(node),
        .is_mime = node_tag(node, "mime") != NULL,
    };
    if (vacation->from != NULL && outbound_address(run->scratch, bytes_of(vacation->from)) == NULL)
        return FAIL_RUN(run, node, "\"%s\" is not one mail address", vacation->from);
    EACH (string, &own) {
        const char *address = outbound_address(run->arena, *string);

        if (address != NULL)
            strings_add(run->arena, &vacation->addresses, address);
    }
    run->result->vacation = vacation;
    return true;
}

static const struct tag tags[] = {
    {"days", "period", 'N'},
    {"subject", "subject", 'S'},
    {"from", "from", 'S', .check = check_outbound_address},
    {"addresses", "addresses", 'L'},
    {"mime", "mime"},
    {"handle", "handle", 'S'},
    {0},
};

const struct extension sieve_vacation = {
    "vacation",
    (const struct word[]){{"vacation", "period subject from addresses mime handle", "S", act}, {0}},
    tags};
const struct extension sieve_vacation_seconds = {
    "vacation-seconds", NULL, (const struct tag[]){{"seconds", "period", 'N'}, {0}}, "vacation"};
