/* RFC 5703 section 4: "header", "address" and "exists" on the fields of MIME parts. */
#include <string.h>

#include "lda/sieve/extensions/body_parts.h"
#include "lda/sieve/match.h"
#include "mime/parameters.h"

static void add_fields(struct run *run, struct header *all, const struct header *more)
{
    EACH (field, more)
        *PUSH(run->scratch, all) = *field;
}

/* The first part is the message itself, whose header the script may have edited. */
static bool part_fields(struct run *run, const struct node *node, struct header *all)
{
    size_t current = run->loop != NULL ? run->loop->index : 0;
    bool with_descendants = node_tag(node, "anychild") != NULL;
    struct body *body;

    *all = (struct header){0};
    if (current == 0)
        add_fields(run, all, &run->header);
    if (current == 0 && !with_descendants)
        return true;
    if (!parts_of_loop(run, node, &body))
        return false;

    const struct body_part *part = &body->parts.items[current];
    if (current > 0)
        add_fields(run, all, &part->header);
    for (size_t i = 1; with_descendants && i <= part->descendants; i++)
        add_fields(run, all, &part[i].header);
    return true;
}

/* Section 4.1: other fields than these two have the empty string for a type. */
static const char *typed_value(struct match *match, const struct field *field)
{
    if (!field_is_one_of(field, (const char *const[]){"Content-Type", "Content-Disposition", NULL}))
        return "";
    return field_text(match->run->scratch, field);
}

static const char *whole_type(struct match *match, const struct field *field)
{
    return parameters_type(match->run->scratch, typed_value(match, field));
}

static bool offer_contenttype(struct match *match, const struct field *field)
{
    return match_offer(match, bytes_of(whole_type(match, field)));
}

static bool offer_type(struct match *match, const struct field *field)
{
    const char *type = whole_type(match, field);

    return match_offer(match, bytes_of(arena_copy(match->run->scratch, type, strcspn(type, "/"))));
}

static bool offer_subtype(struct match *match, const struct field *field)
{
    const char *slash = strchr(whole_type(match, field), '/');

    return match_offer(match, bytes_of(slash != NULL ? slash + 1 : ""));
}

/* As in Pigeonhole, a field that has none of the parameters gives the empty string. */
static bool offer_parameters(struct match *match, const struct field *field)
{
    struct values names = run_tag_strings(match->run, match->node, "mimeopt");
    const char *value = typed_value(match, field);
    size_t offered_before = match->count;

    EACH (name, &names) {
        struct strings found = parameters_named(match->run->scratch, value, name->data);

        EACH (parameter, &found)
            if (!match_offer(match, bytes_of(*parameter)))
                return false;
        if (!run_has_time(match->run, match->node))
            return false;
    }
    if (match->count > offered_before)
        return true;
    return match_offer(match, bytes_of(""));
}

static bool check_option(struct checker *checker, struct node *node, const struct argument *operand)
{
    (void)operand;
    return node_tag(node, "mime") != NULL ||
           FAIL_CHECK(checker, node->at,
                      ":anychild, :type, :subtype, :contenttype and :param need :mime");
}

static const struct tag tags[] = {
    {"mime", "mime", .meaning = &(const struct field_source){part_fields}},
    {"anychild", "anychild", .check = check_option},
    {"type", "mimeopt", '\0', &(const struct field_view){offer_type}, check_option},
    {"subtype", "mimeopt", '\0', &(const struct field_view){offer_subtype}, check_option},
    {"contenttype", "mimeopt", '\0', &(const struct field_view){offer_contenttype}, check_option},
    {"param", "mimeopt", 'L', &(const struct field_view){offer_parameters}, check_option},
    {0},
};

const struct extension sieve_mime = {"mime", .tags = tags};
