#include "report/automatic.h"

#include <fnmatch.h>

#include "mime/decode.h"
#include "report/sender_trust.h"

/* Every list of patterns ends with NULL. */
static bool matches_any(struct arena *arena, const char *value, const char *const *patterns)
{
    const char *lower = lower_case(arena, value);

    for (; *patterns != NULL; patterns++)
        if (fnmatch(*patterns, lower, 0) == 0)
            return true;
    return false;
}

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

static bool has_media_type(const struct facts *facts, const char *const *patterns)
{
    EACH (field, facts->header)
        if (bytes_equal_nocase(field->name, "Content-Type") &&
            matches_any(facts->arena,
                        decode_media_type(facts->arena, field_text(facts->arena, field)), patterns))
            return true;
    return false;
}

static bool is_report(const struct facts *facts)
{
    return has_media_type(facts,
                          (const char *const[]){"multipart/report", "message/*delivery-status",
                                                "message/*disposition-notification",
                                                "message/feedback-report", NULL});
}

/* RFC 8098 section 2.4. */
static bool is_fragment(const struct facts *facts)
{
    return has_media_type(facts, (const char *const[]){"message/partial", NULL});
}

static bool is_news(const struct facts *facts)
{
    return header_find(facts->header, "Newsgroups") != NULL;
}

/* RFC 3834 section 2, and the marks of programs that do not follow it. */
static bool is_automatic(const struct facts *facts)
{
    static const char *const marks[] = {"X-Autoreply",
                                        "X-Autorespond",
                                        "X-Autoresponder",
                                        "X-Auto-Reply",
                                        "X-Failed-Recipients",
                                        "X-MS-Exchange-Inbox-Rules-Loop",
                                        "X-MS-Exchange-Message-Is-Ndr",
                                        "X-MLServer",
                                        NULL};
    static const char *const human[] = {"no", "no[ \t;(]*", "(*)no", "(*) no", NULL};
    static const char *const precedences[] = {"auto?reply*", NULL};
    static const char *const subjects[] = {"auto:*",
                                           "automatic reply:*",
                                           "auto reply:*",
                                           "autoreply:*",
                                           "out of office:*",
                                           "out of office autoreply:*",
                                           "undeliverable:*",
                                           "undeliverable message",
                                           "complaint about message from *",
                                           NULL};
    struct arena *arena = facts->arena;

    EACH (field, facts->header) {
        if (field_is_one_of(field, marks) ||
            (bytes_equal_nocase(field->name, "Auto-Submitted") &&
             !matches_any(arena, field_text(arena, field), human)) ||
            (bytes_equal_nocase(field->name, "Precedence") &&
             matches_any(arena, field_text(arena, field), precedences)) ||
            (bytes_equal_nocase(field->name, "Subject") &&
             matches_any(arena, field_text(arena, field), subjects)))
            return true;
    }
    return false;
}

/* RFC 2369, RFC 2919 and RFC 5230 section 4.6. */
static bool is_bulk(const struct facts *facts)
{
    static const char *const precedences[] = {"bulk*", "list*", "junk*", NULL};

    EACH (field, facts->header)
        if (field_is_one_of(field, (const char *const[]){"List-*", "Mailing-List", NULL}) ||
            (bytes_equal_nocase(field->name, "Precedence") &&
             matches_any(facts->arena, field_text(facts->arena, field), precedences)))
            return true;
    return false;
}

/* Many bounces have no mark but who they are from, and that is often not even an address. */
static bool is_from_robot(const struct facts *facts)
{
    static const char *const locals[] = {"mailer?daemon*",
                                         "postmaster",
                                         "post_master",
                                         "*noreply*",
                                         "*no[-_.]reply*",
                                         "*donotreply*",
                                         "*do[-_.]not[-_.]reply*",
                                         "listserv",
                                         "majordomo",
                                         NULL};
    static const char *const authors[] = {"*mailer?daemon*", "*<>*", NULL};
    struct arena *arena = facts->arena;
    struct strings addresses =
        decode_address_fields(arena, facts->header, (const char *const[]){"From", NULL});

    strings_add(arena, &addresses, facts->sender);
    EACH (address, &addresses)
        if (matches_any(arena, address_split(arena, *address).local, locals))
            return true;
    EACH (field, facts->header)
        if (bytes_equal_nocase(field->name, "From") &&
            matches_any(arena, field_text(arena, field), authors))
            return true;
    return false;
}

static bool has_bad_recipient(const struct facts *facts)
{
    return !address_is_valid(facts->public_address);
}

static bool is_forged(const struct facts *facts)
{
    return sender_trust(facts) == TRUST_FAILED;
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
    {"automatic-message", is_automatic},
    {"automatic-sender", is_from_robot},
    {"list-or-bulk", is_bulk},
    {"invalid-recipient", has_bad_recipient},
    {"authentication-failed", is_forged},
};

const char *automatic_refusal(const struct facts *facts)
{
    EACH_ROW (rule, rules)
        if (rule->applies(facts))
            return rule->reason;
    return NULL;
}

const char *unwelcome_refusal(const struct facts *facts)
{
    static const char *const list_senders[] = {"owner-*",     "*-owner",      "*-request",
                                               "*-bounces*",  "bounce",       "bounces",
                                               "bounce[-+]*", "bounces[-+]*", NULL};
    static const char *const spam_fields[] = {"X-Spam", "X-Spam-Flag", "X-Spam-Status", NULL};
    static const char *const spam_verdicts[] = {"yes*", "true*", NULL};
    static const char *const suppressions[] = {"*all*", "*oof*", "*autoreply*", NULL};
    struct arena *arena = facts->arena;

    if (matches_any(arena, address_split(arena, facts->sender).local, list_senders))
        return "list-or-bulk";
    EACH (field, facts->header) {
        if (field_is_one_of(field, spam_fields) &&
            matches_any(arena, field_text(arena, field), spam_verdicts))
            return "spam";
        if (bytes_equal_nocase(field->name, "X-Auto-Response-Suppress") &&
            matches_any(arena, field_text(arena, field), suppressions))
            return "suppressed";
    }
    return NULL;
}
