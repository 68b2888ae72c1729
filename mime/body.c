#include "mime/body.h"

#include <sys/param.h>

#include "mime/charset.h"
#include "mime/html.h"
#include "mime/split.h"

enum {
    TEXT_LIMIT = 16 << 20,
    KEPT_LIMIT = 64 << 20,
    SHORT_TEXT = 1 << 10,       /* of a field or a prologue, once that much is kept */
    OTHER_FIELD_LIMIT = 100000, /* after so many, only Content- fields are kept */
    FIELD_LIMIT = 500000,
};

static struct bytes with_crlf(struct arena *arena, struct bytes text)
{
    struct text out = text_new(arena);
    struct bytes line;

    for (struct bytes rest = text; bytes_cut(&rest, '\n', &line);) {
        bool has_lf = line.data + line.length < text.data + text.length;
        bool has_cr = line.length > 0 && line.data[line.length - 1] == '\r';

        text_add_bytes(&out, line);
        if (has_lf)
            text_add(&out, has_cr ? "\n" : "\r\n");
    }
    return text_bytes(&out);
}

bool body_load_raw(struct body *body, struct outcome *why)
{
    struct bytes whole, empty_line;

    if (body->raw.data != NULL)
        return true;
    if (!content_map(&body->content, &whole, why))
        return false;

    struct bytes rest = bytes_from(whole, body->header_length);
    if (bytes_have_prefix(rest, "\n") || bytes_have_prefix(rest, "\r\n"))
        bytes_cut(&rest, '\n', &empty_line);
    rest.length = MIN(rest.length, TEXT_LIMIT);
    body->raw = with_crlf(body->arena, rest);
    content_unmap(&body->content, whole);
    return true;
}

/* The start of a text that is going to be kept. */
static struct bytes cut_to_keep(struct body *body, struct bytes text, size_t limit)
{
    if (body->kept_size >= KEPT_LIMIT)
        limit = SHORT_TEXT;
    text.length = MIN(text.length, limit);
    body->kept_size += text.length;
    return text;
}

static void add_own_text(struct body *body, struct body_part *part, struct bytes text)
{
    part->own_texts[part->own_text_count++] =
        with_crlf(body->arena, cut_to_keep(body, text, TEXT_LIMIT));
}

static void add_fields(struct body *body, struct header *header, struct bytes rest)
{
    struct field field;

    while (body->field_count < FIELD_LIMIT && header_take(&rest, &field)) {
        if (body->field_count >= OTHER_FIELD_LIMIT &&
            !bytes_have_prefix_nocase(field.name, "Content-"))
            continue;

        struct bytes copy = cut_to_keep(body, field.raw, MIME_FIELD_LIMIT);
        copy.data = bytes_string(body->arena, copy);
        header_take(&copy, PUSH(body->arena, header));
        body->field_count++;
    }
}

static void add_part(struct body *body, const struct mime_part *found, struct bytes whole)
{
    struct body_part *part = PUSH(body->arena, &body->parts);
    struct arena scratch = {0};
    const char *charset = mime_parameter(&scratch, found->header, "Content-Type", "charset");

    *part = (struct body_part){.type = arena_string(body->arena, found->type),
                               .descendants = found->descendants,
                               .is_leaf = found->kind == PART_LEAF,
                               .offset = (size_t)(found->body.data - whole.data),
                               .length = found->body.length,
                               .encoding = found->encoding};
    if (charset != NULL)
        part->charset = arena_string(body->arena, charset);
    arena_free(&scratch);
    if (found->depth > 0)
        add_fields(body, &part->header, found->header);
    if (found->kind == PART_MESSAGE)
        add_own_text(body, part, found[1].header);
    if (found->kind == PART_MULTIPART) {
        add_own_text(body, part, found->prologue);
        add_own_text(body, part, found->epilogue);
    }
}

bool body_load_parts(struct body *body, struct outcome *why)
{
    struct arena scratch = {0};
    struct bytes whole;

    if (body->parts.count > 0)
        return true;
    if (!content_map(&body->content, &whole, why))
        return false;

    struct mime_parts parts = mime_split(&scratch, whole, 0);
    EACH (part, &parts)
        add_part(body, part, whole);
    arena_free(&scratch);
    content_unmap(&body->content, whole);
    return true;
}

static bool is_html(const struct body_part *leaf)
{
    return equal_nocase(leaf->type, "text/html") ||
           equal_nocase(leaf->type, "application/xhtml+xml");
}

static struct bytes present(struct arena *arena, const struct body_part *leaf, enum body_view view,
                            struct arena *scratch, struct bytes raw)
{
    struct bytes content = transfer_decode(scratch, leaf->encoding, raw, TEXT_LIMIT);
    struct text converted = text_new(scratch);

    if (!is_html(leaf) && !bytes_have_prefix_nocase(bytes_of(leaf->type), "text/"))
        return (struct bytes){bytes_string(arena, content), content.length};
    charset_add_as_utf8(&converted, leaf->charset, content);
    if (view == BODY_DECODED)
        return with_crlf(arena, text_bytes(&converted));

    struct text seen = text_new(arena);
    html_add_text(&seen, text_bytes(&converted));
    return text_bytes(&seen);
}

bool body_leaf_text(struct body *body, struct body_part *leaf, enum body_view view,
                    struct arena *scratch, struct bytes *text, struct outcome *why)
{
    if (!is_html(leaf))
        view = BODY_DECODED;
    *text = leaf->kept[view];
    if (text->data != NULL)
        return true;

    struct arena reading = {0};
    bool keeps = body->kept_size < KEPT_LIMIT;
    struct bytes whole;

    if (!content_map(&body->content, &whole, why))
        return false;
    *text = present(keeps ? body->arena : scratch, leaf, view, &reading,
                    (struct bytes){whole.data + leaf->offset, leaf->length});
    if (keeps) {
        leaf->kept[view] = *text;
        body->kept_size += text->length;
    }
    arena_free(&reading);
    content_unmap(&body->content, whole);
    return true;
}
