#include "report/reply.h"

#include <string.h>

#include "mime/decode.h"
#include "mime/domain.h"
#include "mime/sniff.h"
#include "report/automatic.h"
#include "report/compose.h"
#include "report/reply_body.h"

/* A detail that was written after our own address makes no other person. */
static bool same_person(struct arena *arena, const struct reply *reply, const char *written,
                        const char *own)
{
    struct address first = address_split(arena, written), second = address_split(arena, own);

    if (first.domain == NULL || !address_is_valid(own))
        return false;
    if (!equal_nocase(first.local, second.local))
        address_take_detail(arena, &first, reply->delimiters);
    if (first.local[0] == '\0' || !equal_nocase(first.local, second.local))
        return false;
    return same_domain(arena, first.domain, second.domain);
}

/* Returns our own spelling, so that the sender has no say in who the reply is from. */
static const char *address_among(const struct facts *facts, const struct reply *reply,
                                 const struct strings *addresses, const char *written)
{
    EACH (own, addresses)
        if (same_person(facts->arena, reply, written, *own))
            return address_canonical(facts->arena, *own);
    return NULL;
}

const char *reply_refusal(const struct facts *facts, const struct reply *reply, const char **from)
{
    static const char *const recipient_fields[] = {"To",        "Cc",         "Bcc", "Resent-To",
                                                   "Resent-Cc", "Resent-Bcc", NULL};
    const char *reason = automatic_refusal(facts);

    if (reason == NULL)
        reason = unwelcome_refusal(facts);
    if (reason != NULL)
        return reason;
    if (address_among(facts, reply, reply->own, facts->person) != NULL ||
        address_among(facts, reply, reply->others, facts->person) != NULL)
        return "own-address";

    struct strings written = decode_address_fields(facts->arena, facts->header, recipient_fields);
    EACH (address, &written) {
        *from = address_among(facts, reply, reply->own, *address);
        if (*from != NULL)
            return NULL;
    }
    *from = address_among(facts, reply, reply->own, facts->recipient);
    EACH (address, &written)
        if (*from != NULL && address_among(facts, reply, reply->others, *address) != NULL)
            return NULL;
    return "not-addressed";
}

static const char *subject_of(const struct facts *facts, const struct reply *reply)
{
    const char *original = header_text(facts->arena, facts->header, "Subject");

    /* Webmail writes encoded words into scripts. */
    if (reply->subject != NULL && bytes_trim(bytes_of(reply->subject)).length > 0) {
        const char *subject = decode_text(facts->arena, reply->subject);
        const char *mark = reply->quotes_subject ? strcasestr(subject, "{subject}") : NULL;

        if (mark == NULL)
            return subject;
        return arena_format(facts->arena, "%.*s%s%s", (int)(mark - subject), subject,
                            decode_text(facts->arena, original != NULL ? original : ""),
                            mark + strlen("{subject}"));
    }
    if (original == NULL || original[0] == '\0')
        return "Automated reply";
    return arena_format(facts->arena, "Auto: %s", decode_text(facts->arena, original));
}

bool reply_build(const struct facts *facts, const struct reply *reply, const char *from,
                 struct bytes *mail, struct outcome *why)
{
    struct arena *arena = facts->arena;
    const char *text = "";

    if (reply->text.length > 0 && !sniff_to_utf8(arena, reply->text, &text, why))
        return FAIL_AT(why, "the reply's text");
    if (text[0] == '\0' || text[strlen(text) - 1] != '\n')
        text = arena_format(arena, "%s\n", text);

    const char *name = reply->name, *author = from;
    if (reply->author != NULL) {
        name = compose_name_in(arena, reply->author);
        author = reply->author_address;
    }

    GMimeMessage *message =
        compose_answer(facts, name, author, facts->person, subject_of(facts, reply));

    if (!reply->is_sites && address_among(facts, reply, reply->own, author) == NULL)
        compose_field(facts, message, "Sender", from);
    *mail = compose_finish(arena, message, reply_body(arena, reply, text));
    return true;
}
