#include "report/automatic.h"

#include "mime/decode.h"
#include "mime/field_lexer.h"
#include "report/patterns.h"
#include "report/robots.h"
#include "report/sender_trust.h"

enum { WRAPPER_LIMIT = 3 };

static bool has_null_sender(const struct facts *facts)
{
    return facts->sender[0] == '\0';
}

static bool has_bad_sender(const struct facts *facts)
{
    return !address_is_valid(facts->sender);
}

/* Fields could hide behind a bare CR, among them those that mark a message as automatic. */
static bool has_unreadable_header(const struct facts *facts)
{
    EACH (field, facts->header)
        if (has_bare_cr(field->raw))
            return true;
    return facts->header->cut_short;
}

static bool has_media_type(struct arena *arena, const struct header *header,
                           const char *const *patterns)
{
    EACH (field, header) {
        if (!bytes_equal_nocase(field->name, "Content-Type"))
            continue;

        const char *type = decode_media_type(arena, field_text(arena, field));
        if (patterns_match_nocase(arena, type, patterns))
            return true;
    }
    return false;
}

static const char *boundary_of(struct arena *arena, const struct header *header)
{
    struct lexer lexer = {arena, header_text(arena, header, "Content-Type")};

    lexer_word(&lexer, ";");
    while (lexer_take(&lexer, ';')) {
        const char *name = lexer_word(&lexer, "=;");

        if (!lexer_take(&lexer, '='))
            continue;

        const char *value = lexer_word(&lexer, ";");
        if (equal_nocase(name, "boundary"))
            return value;
    }
    return NULL;
}

/* Moves *rest from the start of a multipart to the start of its first part. */
static bool enter_first_part(struct arena *arena, const struct header *header, struct bytes *rest)
{
    const char *boundary = boundary_of(arena, header);
    struct bytes line;

    if (boundary == NULL)
        return false;

    const char *delimiter = arena_format(arena, "--%s", boundary);
    while (bytes_cut(rest, '\n', &line))
        if (bytes_equal(bytes_trim(line), delimiter))
            return true;
    return false;
}

/* A signature, or a gateway's disclaimer, makes the report the first part of a multipart. */
static bool is_report(const struct facts *facts)
{
    static const char *const reports[] = {"multipart/report", "message/*delivery-status",
                                          "message/*disposition-notification",
                                          "message/feedback-report", NULL};
    struct arena *arena = facts->arena;
    struct header header = *facts->header;
    struct bytes rest = facts->start;

    for (int depth = 0; depth <= WRAPPER_LIMIT; depth++) {
        if (has_media_type(arena, &header, reports))
            return true;
        if (!has_media_type(arena, &header, PATTERNS("multipart/signed", "multipart/mixed")))
            return false;
        if (!enter_first_part(arena, &header, &rest))
            return false;
        header = header_scan(arena, rest);
    }
    return false;
}

/* RFC 8098 section 2.4. */
static bool is_fragment(const struct facts *facts)
{
    return has_media_type(facts->arena, facts->header, PATTERNS("message/partial"));
}

static bool is_news(const struct facts *facts)
{
    return header_find(facts->header, "Newsgroups") != NULL;
}

/* RFC 2369, RFC 2919 and RFC 5230 section 4.6. */
static bool is_bulk(const struct facts *facts)
{
    EACH (field, facts->header)
        if (field_is_one_of(field, PATTERNS("List-*", "Mailing-List")))
            return true;
    return patterns_match_field_nocase(facts->arena, facts->header, "Precedence",
                                       PATTERNS("bulk*", "list*", "junk*"));
}

static bool has_bad_recipient(const struct facts *facts)
{
    return !address_is_valid(facts->public_address);
}

static bool is_forged(const struct facts *facts)
{
    return sender_trust(facts) == TRUST_FAILED;
}

static bool is_spam(const struct facts *facts)
{
    static const struct {
        const char *field;
        const char *patterns[4];
    } verdicts[] = {
        {"X-Spam", {"yes*", "true*"}},
        {"X-Spam-Flag", {"yes*", "true*"}},
        {"X-Spam-Status", {"yes*", "true*"}},
        {"X-Spamd-Result", {"default: true*"}},
        {"X-Rspamd-Action", {"add header", "rewrite subject", "reject"}},
        {"X-Bogosity", {"spam*", "yes*"}},
        {"X-DSPAM-Result", {"spam"}},
    };

    EACH_ROW (verdict, verdicts)
        if (patterns_match_field_nocase(facts->arena, facts->header, verdict->field,
                                        verdict->patterns))
            return true;
    return facts->is_filed_as_junk;
}

static const struct {
    const char *reason;
    bool (*applies)(const struct facts *facts);
} rules[] = {
    {"null-sender", has_null_sender},
    {"invalid-sender", has_bad_sender},
    {"unreadable-header", has_unreadable_header},
    {"is-report", is_report},
    {"message-partial", is_fragment},
    {"news-article", is_news},
    {"automatic-message", robot_wrote_message},
    {"automatic-sender", robot_is_sender},
    {"list-or-bulk", is_bulk},
    {"invalid-recipient", has_bad_recipient},
    {"authentication-failed", is_forged},
    {"spam", is_spam},
};

const char *automatic_refusal(const struct facts *facts)
{
    EACH_ROW (rule, rules)
        if (rule->applies(facts))
            return rule->reason;
    return NULL;
}

const char *bounce_refusal(const struct facts *facts)
{
    if (is_forged(facts))
        return "authentication-failed";
    return is_spam(facts) ? "spam" : NULL;
}

const char *unwelcome_refusal(const struct facts *facts)
{
    if (robot_collects_bounces(facts))
        return "list-or-bulk";
    if (patterns_match_field_nocase(facts->arena, facts->header, "X-Auto-Response-Suppress",
                                    PATTERNS("*all*", "*oof*", "*autoreply*")))
        return "suppressed";
    return NULL;
}
