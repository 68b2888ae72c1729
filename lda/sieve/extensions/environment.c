/* The "environment" test of RFC 5183, with Dovecot's items and its "env." variables. */
#include <string.h>

#include "lda/sieve/match.h"

#define CONFIG_PREFIX "vnd.dovecot.config."

static const char *standard_item(const struct run *run, const char *name)
{
    const char *host = run->host->config->site.hostname, *dot = strchr(host, '.');
    const struct pair items[] = {
        {"domain", dot != NULL ? dot + 1 : host},
        {"host", host},
        {"location", "MDA"},
        {"name", "Doorstep"},
        {"phase", "during"},
        {"version", VERSION},
    };

    EACH_ROW (item, items)
        if (strcmp(item->name, name) == 0)
            return item->value;
    return NULL;
}

/* A variable's name cannot hold '-', and has '_' for it. */
static bool is_item(const char *item, const char *name)
{
    for (; *item != '\0'; item++, name++) {
        bool stands_for_hyphen = *item == '-' && *name == '_';

        if (*item != *name && !stands_for_hyphen)
            return false;
    }
    return *name == '\0';
}

static const char *dovecot_item(const struct run *run, const char *name)
{
    if (is_item("vnd.dovecot.default-mailbox", name))
        return run->host->default_folder;
    if (is_item("vnd.dovecot.username", name))
        return run->host->user;
    if (!bytes_have_prefix(bytes_of(name), CONFIG_PREFIX))
        return NULL;
    EACH (pair, &run->host->config->sieve.environment)
        if (is_item(pair->name, name + strlen(CONFIG_PREFIX)))
            return pair->value;
    return NULL;
}

/* NULL if there is no such item. */
static const char *read_item(struct run *run, const char *name)
{
    const struct frame *frame = run->frame;
    uint64_t dovecot = capability_bits(frame->script->language, "vnd.dovecot.environment");
    const char *value = standard_item(run, name);

    if (value == NULL && (dovecot & ~frame->enabled) == 0)
        return dovecot_item(run, name);
    return value;
}

static bool test(struct run *run, const struct node *node, bool *truth)
{
    const char *value = read_item(run, run_string(run, node->operands[0]).data);

    return value == NULL || match_one(run, node, node->operands[1], value, truth);
}

static const struct word words[] = {{"environment", MATCH_GROUPS, "SL", .test = test}, {0}};

const struct extension sieve_environment = {"environment", words};
const struct extension sieve_dovecot_environment = {
    "vnd.dovecot.environment", .implies = "environment", .namespace = "env.", .read = read_item};
