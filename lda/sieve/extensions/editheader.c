/* "addheader" and "deleteheader": RFC 5293. */
#include "lda/sieve/draft.h"
#include "lda/sieve/extensions/spamtest.h"
#include "lda/sieve/match.h"
#include "mime/encode.h"

enum { ADDED_SIZE_LIMIT = 256 << 10 };

/* Doorstep writes these itself, and finds loops by them. */
static const char *const trace_fields[] = {"Delivered-To", "Return-Path", "Original-Recipient",
                                           NULL};

/* Section 6. */
static const char *const permanent_fields[] = {"Received", "Auto-Submitted", NULL};

static bool may_add(const struct run *run, struct bytes name)
{
    if (bytes_equal_nocase(name, "Subject"))
        return true;
    if (field_is_one_of(&(struct field){.name = name}, trace_fields))
        return false;
    if (verdict_is_out_of_reach(run, name.data))
        return false;
    return !strings_have_nocase(&run->host->config->sieve.protected_fields, name.data);
}

static bool check_name(struct checker *checker, struct node *node)
{
    struct bytes name = node->operands[0]->strings.items[0];

    if (checker_is_constant(checker, name) && !is_field_name(name))
        return FAIL_CHECK(checker, node->operands[0]->at, "\"%s\" cannot be the name of a field",
                          name.data);
    return true;
}

static bool read_name(struct run *run, const struct node *node, struct bytes *name)
{
    *name = run_string(run, node->operands[0]);
    return is_field_name(*name) ||
           FAIL_RUN(run, node, "\"%s\" cannot be the name of a field", name->data);
}

static bool act_add(struct run *run, const struct node *node)
{
    struct bytes name, value = run_string(run, node->operands[1]);
    struct text raw = text_new(run->scratch);

    if (!read_name(run, node, &name))
        return false;
    if (!may_add(run, name))
        return true;
    encode_field(&raw, name.data, value);
    run->added_size += raw.length;
    if (run->added_size > ADDED_SIZE_LIMIT)
        return FAIL_RUN(run, node, "the added fields have more than %d bytes", ADDED_SIZE_LIMIT);

    bool goes_last = node_tag(node, "append") != NULL;
    draft_insert(run, goes_last ? run->header.count : draft_first_field(run), text_bytes(&raw));
    run_tell(run, node, &(struct strings){(const char *[]){name.data, value.data}, 2});
    return true;
}

/* Which field of this name :index selects, counted from 1 at the top. 0 selects them all. */
static uint64_t selected(const struct run *run, const struct node *node, const char *name)
{
    const struct tagged *index = node_tag(node, "fieldno");

    if (index == NULL || index->operand->number == 0)
        return 0;

    uint64_t number = index->operand->number;
    if (node_tag(node, "backwards") == NULL)
        return number;

    size_t count = header_count(&run->header, name);
    return number <= count ? count + 1 - number : number;
}

static bool has_wanted_value(struct match *match, const struct field *field, bool *wanted)
{
    *wanted = true;
    if (match->keys.count == 0)
        return true;
    match->matched = false;
    match->count = 0;
    return match_offer(match, field_decoded(match->run, field)) && match_finish(match, wanted);
}

static bool act_delete(struct run *run, const struct node *node)
{
    struct match match = match_start(run, node, node->operands[1]);
    struct bytes name;
    uint64_t seen = 0;
    bool wanted;

    if (!read_name(run, node, &name))
        return false;
    if (!may_add(run, name) || field_is_one_of(&(struct field){.name = name}, permanent_fields))
        return true;

    uint64_t only = selected(run, node, name.data);
    for (size_t i = draft_first_field(run); i < run->header.count; i++) {
        const struct field *field = &run->header.items[i];

        if (!bytes_equal_nocase(field->name, name.data))
            continue;
        seen++;
        if (only != 0 && only != seen)
            continue;
        if (!run_has_time(run, node) || !has_wanted_value(&match, field, &wanted))
            return false;
        if (!wanted)
            continue;

        const char *told[] = {name.data, field_text(run->scratch, field)};
        run_tell(run, node, &(struct strings){told, COUNT(told)});
        draft_remove(run, i--);
    }
    return true;
}

static bool check_last(struct checker *checker, struct node *node, const struct argument *operand)
{
    (void)operand;
    return node_tag(node, "fieldno") != NULL || FAIL_CHECK(checker, node->at, ":last needs :index");
}

static const struct word words[] = {
    {"addheader", "append", "SS", act_add, .check = check_name},
    {"deleteheader", MATCH_GROUPS " fieldno backwards", "Sl", act_delete, .check = check_name},
    {0},
};

static const struct tag tags[] = {
    {"last", "append"},
    {"index", "fieldno", 'N'},
    {"last", "backwards", .check = check_last},
    {0},
};

const struct extension sieve_editheader = {"editheader", words, tags};
