#include "report/sender_trust.h"

#include <string.h>

#include "mime/authentication_results.h"
#include "mime/domain.h"

/* Section 2.7: the properties that say whom a method vouches for. The first one present counts. */
static const struct method {
    const char *name;
    const char *type;
    const char *properties[2];
    bool implies_sender; /* without any property, the result is about the sender */
} methods[] = {
    {"spf", "smtp", {"mailfrom"}, true},
    {"dkim", "header", {"d", "i"}, false},
    {"dmarc", "header", {"from"}, true},
    {"auth", "smtp", {"auth", "mailfrom"}, false},
};

struct evidence {
    bool passed, failed; /* for exactly the sender's domain */
    bool dmarc_passed;   /* for that domain, or one above or below it */
};

/* NULL for a result that has to be ignored. */
static const struct method *method_of(const struct auth_result *result)
{
    const char *known[] = {"smtp", "header", "body", "policy"};

    if (result->version != 1)
        return NULL;
    EACH (property, result)
        if (!strings_have_nocase(&(struct strings){known, COUNT(known)}, property->type))
            return NULL;
    EACH_ROW (method, methods)
        if (equal_nocase(result->method, method->name))
            return method;
    return NULL;
}

static const char *domain_in(const struct auth_result *result, const char *type, const char *name)
{
    EACH (property, result) {
        if (!equal_nocase(property->type, type) || !equal_nocase(property->name, name))
            continue;
        if (strchr(property->value, '@') != NULL)
            return address_domain(property->value);
        /* A bare smtp.auth is a login name, which says nothing of a domain. */
        return equal_nocase(name, "auth") ? NULL : property->value;
    }
    return NULL;
}

static bool is_within(struct arena *arena, const char *domain, const char *parent)
{
    while (!same_domain(arena, domain, parent)) {
        domain = strchr(domain, '.');
        if (domain == NULL)
            return false;
        domain++;
    }
    return true;
}

static void weigh(const struct facts *facts, const struct auth_result *result, bool well_formed,
                  struct evidence *evidence)
{
    const struct method *method = method_of(result);
    const char *own = address_domain(facts->sender);

    if (method == NULL)
        return;

    const char *domain = domain_in(result, method->type, method->properties[0]);
    if (domain == NULL)
        domain = domain_in(result, method->type, method->properties[1]);

    bool is_implied = method->implies_sender && result->count == 0;
    bool is_own = domain != NULL && same_domain(facts->arena, domain, own);
    if (equal_nocase(result->result, "fail") || equal_nocase(result->result, "softfail"))
        evidence->failed |= is_own || is_implied;
    if (!well_formed || !equal_nocase(result->result, "pass"))
        return;
    evidence->passed |= is_own;
    if (!equal_nocase(method->name, "dmarc"))
        return;
    evidence->dmarc_passed |= is_implied;
    if (domain != NULL)
        evidence->dmarc_passed |=
            is_within(facts->arena, domain, own) || is_within(facts->arena, own, domain);
}

enum trust sender_trust(const struct facts *facts)
{
    struct evidence evidence = {0};

    if (facts->trusted_ids->count == 0)
        return TRUST_UNKNOWN;
    EACH (field, facts->header) {
        if (!bytes_equal_nocase(field->name, "Authentication-Results"))
            continue;

        struct auth_results results =
            auth_results_parse(facts->arena, field_text(facts->arena, field));
        if (!strings_have_nocase(facts->trusted_ids, results.authserv_id) || results.version != 1)
            continue;
        EACH (result, &results)
            weigh(facts, result, results.well_formed, &evidence);
    }
    if (evidence.passed)
        return TRUST_PASSED;
    if (evidence.failed && !evidence.dmarc_passed)
        return TRUST_FAILED;
    return TRUST_UNKNOWN;
}
