#include "report/wording.h"

#include <string.h>

#include "mime/base/template.h"
#include "mime/base/utf8.h"
#include "mime/decode.h"
#include "report/languages.h"

#define ABOUT "\n\n    To:      {recipient}\n    Subject: {subject}\n    Date:    {date}\n\n"
#define RULE "\n----------------------------------------\n\n"

static const struct {
    const char *name;
    const char *pattern;
} builtins[] = {
    {"mdn-processed", "Subject: Delivered: {subject}\n\nYour message was delivered." ABOUT
                      "This receipt was sent automatically, because you asked for one.\n"
                      "It does not mean that the message has been read.\n"},
    {"mdn-dispatched",
     "Subject: Passed on: {subject}\n\nYour message arrived and was passed on." ABOUT
     "This receipt was sent automatically, because you asked for one.\n"
     "It does not mean that the message has been read.\n"},
    {"mdn-deleted", "Subject: Deleted: {subject}\n\nYour message was deleted automatically." ABOUT
                    "It has not been read. If it matters, reach the recipient in another way.\n"},
    {"mdn-rejected", "Subject: Rejected: {subject}\n\nYour message was refused by the recipient's "
                     "mail filter." ABOUT "Reason: {reason}\n"},
    {"mdn-error",
     "Subject: Not processed: {subject}\n\nThere was an error in handling your message." ABOUT
     "Reason: {reason}\n\nIt has not been read. If it matters, reach the recipient in another "
     "way.\n"},
    {"dsn-failed", "Subject: Undeliverable: {subject}\n\nYour message could not be delivered." ABOUT
                   "Reason: {reason} ({status})\n\n{advice}\n"},
    {"dsn-partial",
     "Subject: Partly undeliverable: {subject}\n\nYour message could not be passed on to every "
     "address behind the recipient." ABOUT
     "The refusals are listed below. Other addresses are not affected.\n"},
    {"dsn-delivered", "Subject: Delivered: {subject}\n\nYour message was delivered." ABOUT
                      "This notice was sent automatically, because you asked for one.\n"
                      "It does not mean that the message has been read.\n"},
    {"dsn-relayed",
     "Subject: Relayed: {subject}\n\nYour message was passed on to another mail system." ABOUT
     "That system will not confirm delivery. You may still hear of a failure.\n"},
    {"dsn-expanded",
     "Subject: Distributed: {subject}\n\nYour message was passed on to several addresses." ABOUT
     "Delivery to each will not be confirmed. You may still hear of a failure.\n"},
    {"quota-warning",
     "Subject: Your mailbox is nearly full\n\n"
     "The mailbox of {recipient} is more than {percent}% full.\n\n"
     "Please delete mail that you no longer need. Once the mailbox is full,\nnew mail cannot be "
     "delivered to it.\n"},
    {"quota-full", "Subject: Mail does not fit in your mailbox\n\nA message from {sender} could "
                   "not be delivered,\n"
                   "because the mailbox of {recipient} has too little room.\n\n"
                   "Please delete mail that you no longer need. Other messages may be\n"
                   "affected too: you get this notice at most once a day.\n"},
    {"script-error",
     "Subject: Your mail filter has an error\n\nThe Sieve script of {recipient} failed:\n\n"
     "    {reason}\n\nNone of its rules took effect for the message from {sender}.\n"
     "Please correct the script. You get this notice at most once a day.\n"},
};

/* The first row whose prefix fits the status. */
static const struct {
    const char *status;
    const char *advice;
} advice_table[] = {
    {"5.1.4", "The fault is in the recipient's mail system. Please tell its postmaster."},
    {"5.1.", "Check the address for mistakes."},
    {"5.2.1", "Sending it again will not help. Reach the recipient in another way."},
    {"5.2.2", "Send it again later, or ask the recipient to make room."},
    {"5.2.3", "Send a smaller message, or a link in place of large attachments."},
    {"5.3.4", "Send a smaller message, or a link in place of large attachments."},
    {"5.4.", "The fault is in the recipient's mail system. Please tell its postmaster."},
    {"5.7.1", "Send it again without what was refused, or reach the recipient in another way."},
    {"", "Sending it again is unlikely to help. Reach the recipient in another way."},
};

struct filling {
    const struct facts *facts;
    const struct outcome *outcome;
    struct pairs phrases;
};

static const char *advice_for(const char *status)
{
    size_t row = 0;

    while (!bytes_have_prefix_nocase(bytes_of(status), advice_table[row].status))
        row++;
    return advice_table[row].advice;
}

static const char *quote_field(const struct filling *filling, const char *name)
{
    const struct facts *facts = filling->facts;
    const char *value = header_text(facts->arena, facts->header, name);

    if (value == NULL || value[0] == '\0')
        return phrases_translate(facts->arena, &filling->phrases, "(none)");
    return printable(facts->arena, bytes_of(decode_text(facts->arena, value)), 300);
}

static void add_lines(struct text *out, const char *text)
{
    struct bytes rest = bytes_trim(bytes_of(bytes_with_lf(out->arena, bytes_of(text)))), line;

    while (bytes_cut(&rest, '\n', &line))
        text_format(out, "%s%s", printable(out->arena, line, 4 * line.length + 1),
                    rest.length > 0 ? "\n" : "");
}

static bool fill(void *context, const char *name, struct text *out, struct outcome *why)
{
    const struct filling *filling = context;
    const struct facts *facts = filling->facts;
    const char *advice = advice_for(filling->outcome->status);
    const char *const placeholders[][2] = {
        {"recipient", facts->public_address},
        {"sender", facts->sender},
        {"subject", quote_field(filling, "Subject")},
        {"date", quote_field(filling, "Date")},
        {"status", filling->outcome->status},
        {"reason", phrases_translate(facts->arena, &filling->phrases, filling->outcome->text)},
        {"advice", phrases_translate(facts->arena, &filling->phrases, advice)},
        {"percent", arena_format(facts->arena, "%u", (unsigned)facts->percent)},
        {"postmaster", facts->postmaster},
        {"hostname", facts->hostname},
    };

    if (facts->rejection != NULL && bytes_equal_nocase(bytes_trim(bytes_of(name)), "reason")) {
        add_lines(out, facts->rejection);
        return true;
    }
    EACH_ROW (placeholder, placeholders) {
        if (bytes_equal_nocase(bytes_trim(bytes_of(name)), (*placeholder)[0])) {
            text_add(out, printable(out->arena, bytes_of((*placeholder)[1]), 900));
            return true;
        }
    }
    return FAIL_SETTING(why, "there is no placeholder {%s}", name);
}

static bool expand(const char *pattern, struct filling filling, struct wording *wording,
                   struct outcome *why)
{
    const struct facts *facts = filling.facts;
    struct text subject = text_new(facts->arena), text = text_new(facts->arena);
    struct bytes rest = bytes_trim(bytes_of(pattern));
    const char *subject_pattern = NULL;

    *wording = (struct wording){0};
    if (!utf8_is_valid(rest))
        return FAIL_SETTING(why, "the text is not UTF-8");

    /* The lines before the first empty one. */
    struct bytes line, name;

    while (bytes_cut(&rest, '\n', &line) && bytes_trim(line).length > 0) {
        bytes_cut(&line, ':', &name);
        if (bytes_equal_nocase(bytes_trim(name), "Subject"))
            subject_pattern = bytes_string(facts->arena, bytes_trim(line));
        else if (bytes_equal_nocase(bytes_trim(name), "Content-Language"))
            wording->language = printable(facts->arena, bytes_trim(line), 70);
        else
            return FAIL_SETTING(
                why, "only Subject: and Content-Language: may stand before the first empty line");
    }
    if (subject_pattern == NULL || rest.length == 0)
        return FAIL_SETTING(why, "a template needs a Subject: line, an empty line and a text");
    if (!template_expand(subject_pattern, fill, &filling, &subject, why) ||
        !template_expand(bytes_string(facts->arena, rest), fill, &filling, &text, why))
        return false;
    text_add_char(&text, '\n');
    wording->subject = subject.data;
    wording->text = text.data;
    return true;
}

bool wording_try(struct arena *arena, const char *pattern, const char **language,
                 struct outcome *why)
{
    struct facts facts = {arena, &(struct header){0}, "", "", "", .hostname = "", .postmaster = ""};
    struct wording wording;
    bool ok = expand(pattern, (struct filling){&facts, &(struct outcome){"2.0.0"}}, &wording, why);

    *language = wording.language;
    return ok;
}

struct strings wording_names(struct arena *arena)
{
    struct strings names = {0};

    EACH_ROW (builtin, builtins)
        strings_add(arena, &names, builtin->name);
    return names;
}

bool wording_for_user(const struct templates *templates, const char *name,
                      const struct facts *facts, const struct outcome *outcome,
                      struct wording *wording, struct outcome *why)
{
    const char *pattern = templates->pattern;

    EACH_ROW (builtin, builtins)
        if (pattern == NULL && strcmp(builtin->name, name) == 0)
            pattern = builtin->pattern;
    if (pattern == NULL)
        return FAIL_SETTING(why, "there is no template %s", name);
    if (!expand(pattern, (struct filling){facts, outcome, templates->phrases}, wording, why))
        return false;
    if (wording->language == NULL)
        wording->language = templates->language;
    return true;
}

/* RFC 3282. */
static bool sender_reads(const struct facts *facts, const char *language)
{
    const char *const names[] = {"Accept-Language", "Content-Language"};

    EACH_ROW (name, names) {
        const char *list = header_text(facts->arena, facts->header, *name);

        if (list != NULL && languages_include(facts->arena, list, language))
            return true;
    }
    return false;
}

bool wording_for_sender(const struct templates *templates, const char *name,
                        const struct facts *facts, const struct outcome *outcome,
                        struct wording *wording, struct outcome *why)
{
    struct wording english;

    if (!wording_for_user(templates, name, facts, outcome, wording, why))
        return false;
    if (templates->language == NULL || sender_reads(facts, templates->language))
        return true;
    if (!wording_for_user(&(struct templates){templates->english}, name, facts, outcome, &english,
                          why))
        return false;
    wording->text = arena_format(facts->arena, "%s" RULE "%s", wording->text, english.text);
    if (!languages_include(facts->arena, wording->language, "en"))
        wording->language = arena_format(facts->arena, "%s, en", wording->language);
    return true;
}
