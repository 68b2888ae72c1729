#include "lda/sieve/match.h"

#include <string.h>

#include "lda/limits.h"
#include "mime/encoded_words.h"

static const char *const comparator_names[] = {"i;ascii-casemap", "i;octet", "i;ascii-numeric",
                                               "i;unicode-casemap"};

enum comparator comparator_of(const struct node *node)
{
    const struct tagged *tagged = node_tag(node, "comparator");

    for (unsigned i = 0; tagged != NULL && i < COUNT(comparator_names); i++)
        if (bytes_equal_nocase(tagged->operand->strings.items[0], comparator_names[i]))
            return i;
    return COMPARATOR_CASEMAP;
}

const struct match_type *match_type_of(const struct node *node)
{
    const struct match_type *type = node_meaning(node, "match");

    return type != NULL ? type : &match_is;
}

struct match match_start(struct run *run, const struct node *node, const struct argument *keys)
{
    return (struct match){.run = run,
                          .node = node,
                          .type = match_type_of(node),
                          .comparator = comparator_of(node),
                          .keys = run_strings(run, keys),
                          .sets_variables = run->frame->script->has_variables};
}

static bool compare_with_keys(struct match *match, struct bytes value)
{
    bool folds = match->comparator == COMPARATOR_UNICODE;
    struct arena copies = {0};
    bool ok = true;

    match->unfolded = value.data;
    if (folds)
        value = comparator_fold(&copies, value);
    for (size_t i = 0; ok && !match->matched && i < match->keys.count; i++) {
        struct bytes key = match->keys.items[i];

        if (folds)
            key = comparator_fold(&copies, key);
        ok = run_has_time(match->run, match->node) && match->type->compare(match, value, key);
    }
    arena_free(&copies);
    return ok;
}

bool match_offer(struct match *match, struct bytes value)
{
    match->count++;
    return match->type->counts || compare_with_keys(match, value);
}

bool match_offer_address(struct match *match, const char *address)
{
    const struct address_part *part = node_meaning(match->node, "part");

    if (part == NULL)
        return match_offer(match, bytes_of(address));

    /* Section 2.7.4: what is not an address has no parts. */
    struct address split = address_split(match->run->scratch, address);
    if (split.domain == NULL)
        return true;

    const char *value = part->extract(match->run, split);
    return value == NULL || match_offer(match, bytes_of(value));
}

bool match_finish(struct match *match, bool *truth)
{
    if (match->type->counts) {
        const char *count = arena_format(match->run->scratch, "%zu", match->count);

        if (!compare_with_keys(match, bytes_of(count)))
            return false;
    }
    *truth = match->matched;
    return true;
}

bool match_one(struct run *run, const struct node *node, const struct argument *keys,
               const char *value, bool *truth)
{
    struct match match = match_start(run, node, keys);
    bool counts_as_none = match.type->counts && value[0] == '\0';

    if (!counts_as_none && !match_offer(&match, bytes_of(value)))
        return false;
    return match_finish(&match, truth);
}

bool match_header(struct run *run, const struct node *node, struct header *all)
{
    const struct field_source *source = node_meaning(node, "mime");

    if (source != NULL)
        return source->fields(run, node, all);
    *all = run->header;
    return true;
}

struct header match_fields_in(struct run *run, const struct node *node, const struct header *all,
                              const struct argument *names)
{
    struct values wanted = run_strings(run, names);
    struct header found = {0};
    size_t total = 0;

    /* A script may repeat a name any number of times. When the time is up, its next step fails. */
    EACH (name, &wanted) {
        if (name->length == 0 || run_is_out_of_time(run))
            continue;
        EACH (field, all) {
            if (field->name.length != name->length || !bytes_equal_nocase(field->name, name->data))
                continue;
            total += sizeof *field + field->raw.length;
            if (total <= 2 * LIMIT_HEADER_SIZE)
                *PUSH(run->scratch, &found) = *field;
        }
    }

    /* RFC 5260 section 6. */
    const struct tagged *index = node_tag(node, "index");

    if (index == NULL)
        return found;

    uint64_t number = index->operand->number;
    if (number == 0 || number > found.count)
        return (struct header){0};
    if (node_tag(node, "last") != NULL)
        return (struct header){&found.items[found.count - number], 1};
    return (struct header){&found.items[number - 1], 1};
}

struct header match_fields(struct run *run, const struct node *node, const struct argument *names)
{
    return match_fields_in(run, node, &run->header, names);
}

struct bytes field_decoded(struct run *run, const struct field *field)
{
    char *text = decode_text(run->scratch, field_text(run->scratch, field));
    size_t length = strlen(text);

    while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t'))
        text[--length] = '\0';
    return (struct bytes){text, length};
}
