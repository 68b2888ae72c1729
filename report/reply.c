#include "report/reply.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/decode.h"
#include "mime/domain.h"
#include "mime/field_lexer.h"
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
static const char *own_address(const struct facts *facts, const struct reply *reply,
                               const char *written)
{
    EACH (own, reply->addresses)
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
    if (own_address(facts, reply, facts->person) != NULL)
        return "own-address";

    struct strings written = decode_address_fields(facts->arena, facts->header, recipient_fields);
    EACH (address, &written) {
        *from = own_address(facts, reply, *address);
        if (*from != NULL)
            return NULL;
    }
    return "not-addressed";
}

/*
 * Comments are left out, since they would stay raw. GMime would misread a name that is written as
 * base64 words, so it gets the name decoded.
 */
static const char *encoded_author(struct arena *arena, const char *author)
{
    const char *bracket = strrchr(author, '<');
    struct strings addresses = decode_addresses(arena, author);

    if (addresses.count == 0 || is_ascii(bytes_of(author)))
        return author;
    if (bracket == NULL)
        return addresses.items[0];

    struct lexer lexer = {arena, arena_copy(arena, author, (size_t)(bracket - author))};
    struct strings words = {0};
    for (const char *word; (word = lexer_word(&lexer, "")) != NULL;)
        strings_add(arena, &words, word);

    const char *name = decode_text(arena, strings_join(arena, &words, " "));
    char *phrase =
        g_mime_utils_header_encode_phrase(NULL, printable(arena, bytes_of(name), 200), "utf-8");
    return arena_format(arena, "%s <%s>", gmime_adopt(arena, phrase), addresses.items[0]);
}

static const char *subject_of(const struct facts *facts, const struct reply *reply)
{
    const char *original = header_text(facts->arena, facts->header, "Subject");

    /* Webmail writes encoded words into scripts. */
    if (reply->subject != NULL && bytes_trim(bytes_of(reply->subject)).length > 0)
        return decode_text(facts->arena, reply->subject);
    if (original == NULL || original[0] == '\0')
        return "Automated reply";
    return arena_format(facts->arena, "Auto: %s", decode_text(facts->arena, original));
}

static bool is_vouched_for(struct arena *arena, const struct reply *reply, const char *author)
{
    struct strings addresses = decode_addresses(arena, author);

    if (reply->vouched == NULL)
        return true;
    EACH (own, reply->vouched)
        if (addresses.count == 1 && same_person(arena, reply, addresses.items[0], *own))
            return true;
    return false;
}

bool reply_build(const struct facts *facts, const struct reply *reply, const char **from,
                 struct bytes *mail, struct outcome *why)
{
    struct arena *arena = facts->arena;
    const char *text = "";

    if (reply->text.length > 0 && !sniff_to_utf8(arena, reply->text, &text, why))
        return FAIL_AT(why, "the reply's text");
    if (text[0] == '\0' || text[strlen(text) - 1] != '\n')
        text = arena_format(arena, "%s\n", text);

    gmime_start();

    const char *author = reply->author != NULL ? encoded_author(arena, reply->author) : *from;
    GMimeMessage *message =
        compose_answer(facts, NULL, author, facts->person, subject_of(facts, reply));

    if (!is_vouched_for(arena, reply, *from))
        *from = facts->recipient;
    if (!is_vouched_for(arena, reply, author))
        compose_field(facts, message, "Sender", *from);
    *mail = compose_finish(arena, message, reply_body(arena, reply, text));
    return true;
}
