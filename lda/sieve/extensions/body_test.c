/* RFC 5173. */
#include <string.h>

#include "lda/sieve/extensions/body_parts.h"
#include "lda/sieve/match.h"

/* Section 5.2: "" is every type, and "text" is every kind of text. */
static bool is_wanted(const struct values *types, const char *type)
{
    struct bytes main_type = {type, strcspn(type, "/")};

    EACH (wanted, types) {
        if (wanted->length == 0 || bytes_equal_nocase(*wanted, type))
            return true;
        if (bytes_equal_nocase(main_type, wanted->data))
            return true;
    }
    return false;
}

static bool offer_part(struct match *match, struct body *body, struct body_part *part,
                       enum body_view view)
{
    struct bytes text;

    if (part->is_leaf)
        return parts_leaf_text(match->run, match->node, body, part, view, &text) &&
               match_offer(match, text);
    for (size_t i = 0; i < part->own_text_count; i++)
        if (!match_offer(match, part->own_texts[i]))
            return false;
    return true;
}

static bool offer_parts(struct match *match, struct values types, enum body_view view)
{
    struct body *body;

    if (!parts_load(match->run, match->node, &body))
        return false;
    EACH (part, &body->parts) {
        if (match->matched)
            break;
        if (!run_has_time(match->run, match->node))
            return false;
        if (is_wanted(&types, part->type) && !offer_part(match, body, part, view))
            return false;
    }
    return true;
}

static bool offer_body(struct match *match)
{
    struct bytes text_types[] = {bytes_of("text"), bytes_of("application/xhtml+xml")};
    struct bytes raw;

    if (node_has(match->node, "transform", "raw"))
        return parts_raw_text(match->run, match->node, &raw) && match_offer(match, raw);
    if (node_has(match->node, "transform", "content"))
        return offer_parts(match, run_tag_strings(match->run, match->node, "transform"),
                           BODY_DECODED);
    return offer_parts(match, (struct values){text_types, COUNT(text_types)}, BODY_AS_READ);
}

static bool test(struct run *run, const struct node *node, bool *truth)
{
    struct match match = match_start(run, node, node->operands[0]);

    /* Section 4: without an empty line there is no body, not even an empty one. */
    if (run->message->content.size == run->message->header_length)
        return true;
    match.sets_variables = false; /* section 6 */
    return offer_body(&match) && match_finish(&match, truth);
}

static const struct word words[] = {{"body", MATCH_GROUPS " transform", "L", .test = test}, {0}};

static const struct tag tags[] = {
    {"raw", "transform"},
    {"text", "transform"},
    {"content", "transform", 'L'},
    {0},
};

const struct extension sieve_body = {"body", words, tags};
