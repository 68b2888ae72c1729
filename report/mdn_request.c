/* Whether a request for an MDN may be answered without asking anybody: RFC 8098 section 2. */
#include "report/mdn.h"

#include "mime/decode.h"
#include "mime/domain.h"
#include "mime/field_lexer.h"
#include "report/automatic.h"
#include "report/sender_trust.h"

struct options {
    bool asks_for_arrival;
    bool requires_more; /* than can be given */
};

/* Section 2.2. Only the Direct Project's option is known, and only a stored message meets it. */
static struct options read_options(const struct facts *facts)
{
    const char *text = header_text(facts->arena, facts->header, MDN_OPTIONS_FIELD);
    struct lexer lexer = {facts->arena, text != NULL ? text : ""};
    struct options options = {0};

    while (!lexer_at_end(&lexer)) {
        const char *name = lexer_word(&lexer, "=;,");
        bool is_direct = equal_nocase(name, MDN_DIRECT_OPTION);
        bool is_optional = lexer_take(&lexer, '=') && name != NULL &&
                           equal_nocase(lexer_word(&lexer, ";,"), "optional");

        options.asks_for_arrival |= is_direct;
        options.requires_more |= !is_optional && !(is_direct && facts->is_stored);
        while (lexer_take(&lexer, ','))
            lexer_word(&lexer, ";,");
        if (!lexer_take(&lexer, ';'))
            break;
    }
    options.requires_more |= !lexer_at_end(&lexer) || lexer.broken;
    return options;
}

bool mdn_confirms_arrival(const struct facts *facts)
{
    return facts->is_stored && read_options(facts).asks_for_arrival;
}

/* The field that says who asks, or NULL. In the Direct Project, the option alone is a request. */
static const char *request_field(const struct facts *facts)
{
    if (header_find(facts->header, MDN_REQUEST_FIELD) != NULL)
        return MDN_REQUEST_FIELD;
    return mdn_confirms_arrival(facts) && header_find(facts->header, "From") != NULL ? "From"
                                                                                     : NULL;
}

static const char *request_refusal(const struct facts *facts, const char *field)
{
    if (header_count(facts->header, field) > 1 ||
        header_count(facts->header, MDN_OPTIONS_FIELD) > 1)
        return "repeated-request";
    if (read_options(facts).requires_more)
        return "required-option";

    struct strings requested =
        decode_addresses(facts->arena, header_text(facts->arena, facts->header, field));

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
    const char *field = request_field(facts);
    const char *reason = field != NULL ? automatic_refusal(facts) : "not-requested";

    if (reason == NULL)
        reason = request_refusal(facts, field);
    if (reason != NULL)
        return reason;
    if (policy == MDN_INTERNAL && !facts->is_internal)
        return "not-internal";
    if (policy == MDN_AUTHENTICATED && sender_trust(facts) != TRUST_PASSED)
        return "not-authenticated";
    return NULL;
}
