#include "lda/sieve/extensions/body_parts.h"

#include "lda/modules/mime_module.h"

static bool open_body(struct run *run, const struct mime_module **mime)
{
    return message_spool(run->message, run->why) && module_mime(mime, run->why);
}

bool parts_load(struct run *run, const struct node *node, struct body **body)
{
    const struct mime_module *mime;

    if (!open_body(run, &mime))
        return FAIL_HERE(run, node);
    *body = run->message->body;
    return mime->body_load_parts(*body, run->why) || FAIL_HERE(run, node);
}

bool parts_of_loop(struct run *run, const struct node *node, struct body **body)
{
    if (run->loop == NULL)
        return parts_load(run, node, body);
    *body = run->loop->body;
    return true;
}

bool parts_raw_text(struct run *run, const struct node *node, struct bytes *text)
{
    const struct mime_module *mime;

    if (!open_body(run, &mime) || !mime->body_load_raw(run->message->body, run->why))
        return FAIL_HERE(run, node);
    *text = run->message->body->raw;
    return true;
}

bool parts_leaf_text(struct run *run, const struct node *node, struct body *body,
                     struct body_part *leaf, enum body_view view, struct bytes *text)
{
    const struct mime_module *mime;

    if (!module_mime(&mime, run->why) ||
        !mime->body_leaf_text(body, leaf, view, run->scratch, text, run->why))
        return FAIL_HERE(run, node);
    return true;
}

bool parts_first_text(struct run *run, const struct node *node, struct bytes *text)
{
    struct body *body;

    *text = bytes_of("");
    if (!parts_load(run, node, &body))
        return false;
    EACH (part, &body->parts)
        if (part->is_leaf && bytes_have_prefix_nocase(bytes_of(part->type), "text/"))
            return parts_leaf_text(run, node, body, part, BODY_AS_READ, text);
    return true;
}
