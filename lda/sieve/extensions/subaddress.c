/* :user and :detail: RFC 5233. */
#include "lda/sieve/match.h"

static const char *user(struct run *run, struct address address)
{
    address_take_detail(run->scratch, &address, run->host->config->site.delimiter);
    return address.local;
}

static const char *detail(struct run *run, struct address address)
{
    return address_take_detail(run->scratch, &address, run->host->config->site.delimiter);
}

static const struct tag tags[] = {
    {"user", "part", .meaning = &(const struct address_part){user}},
    {"detail", "part", .meaning = &(const struct address_part){detail}},
    {0},
};

const struct extension sieve_subaddress = {"subaddress", .tags = tags};
