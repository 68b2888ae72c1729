#include "report/robots.h"

#include <string.h>

#include "mime/decode.h"
#include "report/patterns.h"

static const char *const robot_fields[] = {"X-Autoreply",
                                           "X-Autorespond",
                                           "X-Autoresponder",
                                           "X-Auto-Reply",
                                           "X-Failed-Recipients",
                                           "X-MS-Exchange-Inbox-Rules-Loop",
                                           "X-MS-Exchange-Message-Is-Ndr",
                                           "X-MLServer",
                                           NULL};
static const char *const robot_names[] = {
    "mailer?daemon", "postmaster",           "post_master", "noreply",   "no[-_.]reply",
    "donotreply",    "do[-_.]not[-_.]reply", "listserv",    "majordomo", NULL};

/* People use these too. */
static const char *const likely_subjects[] = {"auto:*",
                                              "automatic reply:*",
                                              "auto reply:*",
                                              "autoreply:*",
                                              "out of office:*",
                                              "out of office autoreply:*",
                                              "undeliverable:*",
                                              "undeliverable message",
                                              "complaint about message from *",
                                              NULL};
static const char *const likely_names[] = {
    "*mailer?daemon*", "*noreply*", "*no[-_.]reply*", "*do[-_.]not[-_.]reply*",
    "*donotreply*",    "staff",     "sysadmin",       NULL};
static const char *const likely_fields[] = {"X-Auto-Response-Suppress", "Feedback-ID",
                                            "X-Campaign*", NULL};

static bool has_field(const struct facts *facts, const char *const *names)
{
    EACH (field, facts->header)
        if (field_is_one_of(field, names))
            return true;
    return false;
}

static struct strings authors(const struct facts *facts)
{
    return decode_address_fields(facts->arena, facts->header, PATTERNS("From"));
}

/* Whether the local part of the sender or of an author matches, without its detail. */
static bool is_named(const struct facts *facts, const char *const *patterns)
{
    struct strings addresses = authors(facts);

    strings_add(facts->arena, &addresses, facts->person);
    EACH (address, &addresses) {
        struct address name = address_split(facts->arena, *address);

        address_take_detail(facts->arena, &name, "+");
        if (patterns_match_nocase(facts->arena, name.local, patterns))
            return true;
    }
    return false;
}

static bool has_likely_name(const struct facts *facts)
{
    return is_named(facts, likely_names) ||
           patterns_match_field_nocase(facts->arena, facts->header, "From",
                                       PATTERNS("*mailer?daemon*"));
}

/* RFC 3834 section 5. */
static bool is_auto_submitted(const struct facts *facts)
{
    static const char *const by_hand[] = {"no", "no[ \t;(]*", "(*)no", "(*) no", NULL};

    EACH (field, facts->header)
        if (bytes_equal_nocase(field->name, "Auto-Submitted") &&
            !patterns_match_nocase(facts->arena, field_text(facts->arena, field), by_hand))
            return true;
    return false;
}

bool robot_wrote_message(const struct facts *facts)
{
    if (is_auto_submitted(facts) || has_field(facts, robot_fields))
        return true;
    if (patterns_match_field_nocase(facts->arena, facts->header, "Precedence",
                                    PATTERNS("auto?reply*")))
        return true;

    const char *subject = header_text(facts->arena, facts->header, "Subject");
    if (subject == NULL ||
        !patterns_match_nocase(facts->arena, decode_text(facts->arena, subject), likely_subjects))
        return false;
    /* A person's answer would start with "Re:". */
    if (has_field(facts, PATTERNS("In-Reply-To", "References")))
        return true;
    return has_likely_name(facts) || has_field(facts, likely_fields);
}

/* Many bounces are from "MAILER-DAEMON" or "<>", without a domain. */
static bool is_from_no_address(const struct facts *facts)
{
    const char *from = header_text(facts->arena, facts->header, "From");

    if (from == NULL || strchr(from, '@') != NULL)
        return false;
    return patterns_match_nocase(facts->arena, from, PATTERNS("*mailer?daemon*", "*<>*"));
}

bool robot_is_sender(const struct facts *facts)
{
    if (is_named(facts, robot_names) || is_from_no_address(facts))
        return true;
    return has_likely_name(facts) && has_field(facts, likely_fields);
}

bool robot_collects_bounces(const struct facts *facts)
{
    /* RFC 5230 section 4.6 names the first two. */
    static const char *const certain[] = {"owner-*", "*-request", "bounce", "bounces", NULL};
    static const char *const likely[] = {"*-owner", "*-bounces*", "bounce[-+]*", "bounces[-+]*",
                                         NULL};
    const char *name = address_split(facts->arena, facts->person).local;
    struct strings from = authors(facts);

    if (patterns_match_nocase(facts->arena, name, certain))
        return true;
    /* A list is not the author of what it sends. */
    return patterns_match_nocase(facts->arena, name, likely) &&
           !strings_have_nocase(&from, facts->person);
}
