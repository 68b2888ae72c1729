#include "report/reply.h"

#include <cmark.h>
#include <stdlib.h>
#include <string.h>

#include "mime/decode.h"
#include "mime/domain.h"
#include "mime/parts.h"
#include "mime/sniff.h"
#include "report/automatic.h"
#include "report/compose.h"

static bool same_person(struct arena *arena, const struct reply *reply, const char *written,
                        const char *own)
{
    struct address first = address_split(arena, written), second = address_split(arena, own);

    if (!equal_nocase(first.local, second.local))
        address_take_detail(arena, &first, reply->delimiters);
    return first.domain != NULL && second.domain != NULL && first.local[0] != '\0' &&
           equal_nocase(first.local, second.local) &&
           same_domain(arena, first.domain, second.domain);
}

/* Returns our own spelling, so that the sender has no say in who the reply is from. */
static const char *own_address(const struct facts *facts, const struct reply *reply,
                               const char *written)
{
    EACH (own, reply->addresses)
        if (address_is_valid(*own) && same_person(facts->arena, reply, written, *own))
            return address_canonical(facts->arena, *own);
    return address_is_valid(facts->recipient) &&
                   same_person(facts->arena, reply, written, facts->recipient)
               ? facts->recipient
               : NULL;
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
    if (own_address(facts, reply, facts->sender) != NULL)
        return "own-address";

    struct strings written = decode_address_fields(facts->arena, facts->header, recipient_fields);
    EACH (address, &written)
        if ((*from = own_address(facts, reply, *address)) != NULL)
            return NULL;
    return "not-addressed";
}

/* RFC 7763. Without CMARK_OPT_UNSAFE, raw HTML and links that run scripts are left out. */
static GMimeObject *markdown_alternatives(GMimeContentType *type, const char *text)
{
    const char *variant = g_mime_content_type_get_parameter(type, "variant");
    char *html = cmark_markdown_to_html(text, strlen(text), CMARK_OPT_SAFE);
    GMimeMultipart *alternatives = g_mime_multipart_new_with_subtype("alternative");
    GMimeObject *source = compose_text("markdown", text);

    if (variant != NULL)
        g_mime_object_set_content_type_parameter(source, "variant", variant);
    compose_add(alternatives, compose_text("plain", text));
    compose_add(alternatives, source);
    compose_add(alternatives, compose_text("html", html));
    free(html);
    return GMIME_OBJECT(alternatives);
}

/* RFC 5230 section 4.4. It has no say in the message's other fields. */
static GMimeObject *given_entity(const char *text)
{
    GMimeObject *entity;
    struct outcome why;

    if (!mime_parse(&(struct content){bytes_of(text), -1, strlen(text)}, &entity, &why))
        return compose_text("plain", text);

    GMimeHeaderList *fields = g_mime_object_get_header_list(entity);
    for (int i = g_mime_header_list_get_count(fields); i-- > 0;)
        if (!bytes_have_prefix_nocase(
                bytes_of(g_mime_header_get_name(g_mime_header_list_get_header_at(fields, i))),
                "Content-"))
            g_mime_header_list_remove_at(fields, i);
    return entity;
}

static GMimeObject *body_of(const struct reply *reply, const char *text)
{
    if (reply->is_mime)
        return given_entity(text);

    GMimeContentType *type =
        g_mime_content_type_parse(NULL, reply->type != NULL ? reply->type : "text/plain");
    GMimeObject *body = g_mime_content_type_is_type(type, "text", "markdown")
                            ? markdown_alternatives(type, text)
                            : compose_text("plain", text);
    g_object_unref(type);
    return body;
}

static const char *encoded_author(struct arena *arena, const char *author)
{
    InternetAddressList *list = internet_address_list_parse(NULL, author);

    if (list == NULL)
        return author;
    author = gmime_adopt(arena, internet_address_list_to_string(list, NULL, TRUE));
    g_object_unref(list);
    return author;
}

static const char *subject_of(const struct facts *facts, const struct reply *reply)
{
    const char *original = header_text(facts->arena, facts->header, "Subject");

    if (reply->subject != NULL)
        return reply->subject;
    if (original == NULL || original[0] == '\0')
        return "Automated reply";
    return arena_format(facts->arena, "Auto: %s", decode_text(facts->arena, original));
}

bool reply_build(const struct facts *facts, const struct reply *reply, const char *from,
                 struct bytes *mail, struct outcome *why)
{
    const char *text;

    if (!sniff_to_utf8(facts->arena, reply->text, &text, why))
        return FAIL_AT(why, "the reply's text");
    if (bytes_trim(bytes_of(text)).length == 0)
        return FAIL_SETTING(why, "the reply's text is empty");
    if (text[strlen(text) - 1] != '\n')
        text = arena_format(facts->arena, "%s\n", text);

    gmime_start();
    if (reply->author != NULL)
        from = encoded_author(facts->arena, reply->author);
    *mail = compose_finish(
        facts->arena, compose_answer(facts, NULL, from, facts->person, subject_of(facts, reply)),
        body_of(reply, text));
    return true;
}
