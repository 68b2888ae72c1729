#include "report/sender_trust.h"

#include <string.h>

#include "mime/authentication_results.h"
#include "mime/domain.h"

/* Section 2.7: the properties that say whom a method vouches for. The first one present counts. */
static const struct {
    const char *method;
    const char *type;
    const char *names[2];
} methods[] = {
    {"spf", "smtp", {"mailfrom"}},
    {"dkim", "header", {"d", "i"}},
    {"dmarc", "header", {"from"}},
    {"auth", "smtp", {"auth", "mailfrom"}},
};

static bool has_unknown_ptype(const struct auth_result *result)
{
    EACH (property, result)
        if (!equal_nocase(property->type, "smtp") && !equal_nocase(property->type, "header") &&
            !equal_nocase(property->type, "body") && !equal_nocase(property->type, "policy"))
            return true;
    return false;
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

static enum trust judge(const struct facts *facts, const struct auth_result *result,
                        bool well_formed)
{
    EACH_ROW (row, methods) {
        if (!equal_nocase(result->method, row->method) || result->version != 1 ||
            has_unknown_ptype(result))
            continue;
        if (equal_nocase(result->result, "fail") || equal_nocase(result->result, "softfail"))
            return TRUST_FAILED;

        const char *domain = domain_in(result, row->type, row->names[0]);
        if (domain == NULL)
            domain = domain_in(result, row->type, row->names[1]);
        if (well_formed && equal_nocase(result->result, "pass") && domain != NULL &&
            same_domain(facts->arena, domain, address_domain(facts->sender)))
            return TRUST_PASSED;
    }
    return TRUST_UNKNOWN;
}

enum trust sender_trust(const struct facts *facts)
{
    enum trust best = TRUST_UNKNOWN;

    EACH (field, facts->header) {
        if (facts->trusted_ids->count == 0 ||
            !bytes_equal_nocase(field->name, "Authentication-Results"))
            continue;

        struct auth_results results =
            auth_results_parse(facts->arena, field_text(facts->arena, field));
        if (!strings_have_nocase(facts->trusted_ids, results.authserv_id) || results.version != 1)
            continue;
        EACH (result, &results) {
            enum trust trust = judge(facts, result, results.well_formed);

            best = trust > best ? trust : best;
        }
    }
    return best;
}
