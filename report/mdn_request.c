/* Whether a request for an MDN may be answered without asking anybody: RFC 8098 section 2. */
#include "report/mdn.h"

#include "mime/decode.h"
#include "mime/domain.h"
#include "mime/field_lexer.h"
#include "report/automatic.h"
#include "report/sender_trust.h"

/* Section 2.2. No option is known, so each has to be optional. */
static bool options_are_optional(struct arena *arena, const char *options)
{
    struct lexer lexer = {arena, options};

    while (!lexer_at_end(&lexer)) {
        if (lexer_word(&lexer, "=;,") == NULL || !lexer_take(&lexer, '='))
            return false;
        if (!equal_nocase(lexer_word(&lexer, ";,"), "optional"))
            return false;
        while (lexer_take(&lexer, ','))
            lexer_word(&lexer, ";,");
        if (!lexer_take(&lexer, ';'))
            break;
    }
    return lexer_at_end(&lexer) && !lexer.broken;
}

static const char *request_refusal(const struct facts *facts)
{
    static const char options_field[] = "Disposition-Notification-Options";
    const char *options = header_text(facts->arena, facts->header, options_field);

    if (header_count(facts->header, MDN_REQUEST_FIELD) > 1 ||
        header_count(facts->header, options_field) > 1)
        return "repeated-request";
    if (options != NULL && !options_are_optional(facts->arena, options))
        return "required-option";

    struct strings requested =
        decode_addresses(facts->arena, header_text(facts->arena, facts->header, MDN_REQUEST_FIELD));

    if (requested.count == 0)
        return "unreadable-request";
    for (size_t i = 1; i < requested.count; i++)
        if (!same_address(facts->arena, requested.items[0], requested.items[i]))
            return "several-addresses";
    if (same_address(facts->arena, requested.items[0], facts->sender))
        return NULL;
    if (same_address(facts->arena, requested.items[0], facts->person))
        return NULL;
    return "address-mismatch";
}

const char *mdn_refusal(const struct facts *facts, enum mdn_policy policy)
{
    const char *reason = automatic_refusal(facts);

    if (reason == NULL)
        reason = request_refusal(facts);
    if (reason != NULL)
        return reason;
    if (policy == MDN_INTERNAL && !facts->is_internal)
        return "not-internal";
    if (policy == MDN_AUTHENTICATED && sender_trust(facts) != TRUST_PASSED)
        return "not-authenticated";
    return NULL;
}
