/* The tests of RFC 5228 section 5 that look at the message. */
#include <string.h>

#include "lda/modules/addresses.h"
#include "lda/sieve/draft.h"
#include "lda/sieve/match.h"

/* clang-format off */
static const char *const address_fields[] = {
    "From", "To", "Cc", "Bcc", "Sender", "Reply-To",
    "Resent-From", "Resent-To", "Resent-Cc", "Resent-Bcc", "Resent-Sender", "Resent-Reply-To",
    "Return-Path", "Delivered-To", "X-Original-From", "X-Original-To", "Envelope-To", "Errors-To",
    "Apparently-To", "Mail-Followup-To", "Mail-Reply-To", "X-BeenThere", "X-Admin",
    "Return-Receipt-To", "Read-Receipt-To", "Disposition-Notification-To", "X-Confirm-Reading-To",
    "Return-Receipt-Requested", "Registered-Mail-Reply-Requested-By",
    "X-Complaints-To", "X-Report-Abuse-To", "Abuse-Reports-To",
    "For-Approval", "For-Handling", "For-Comment", NULL};
/* clang-format on */

static bool check_address(struct checker *checker, struct node *node)
{
    if (node_tag(node, "mime") != NULL)
        return true;
    EACH (name, &node->operands[0]->strings)
        if (checker_is_constant(checker, *name) &&
            !field_is_one_of(&(struct field){.name = *name}, address_fields))
            return FAIL_CHECK(checker, node->operands[0]->at,
                              "\"%s\" is not a field that holds addresses", name->data);
    return true;
}

static bool offer_addresses(struct match *match, const struct field *field)
{
    struct run *run = match->run;
    const char *text = field_text(run->scratch, field);
    struct strings addresses = {0};

    if (!module_addresses(run->scratch, text, &addresses, run->why))
        return FAIL_HERE(run, match->node);

    /* What holds no address can still be matched whole. An empty group has nothing to match. */
    bool wants_whole = !match->type->counts && node_tag(match->node, "part") == NULL;
    if (addresses.count == 0 && wants_whole && strchr(text, ';') == NULL)
        return match_offer(match, bytes_of(text));
    EACH (address, &addresses)
        if (!match_offer_address(match, *address))
            return false;
    return run_has_time(run, match->node);
}

static bool offer_text(struct match *match, const struct field *field)
{
    return match_offer(match, field_decoded(match->run, field));
}

static bool test_fields(struct run *run, const struct node *node, const struct field_view *view,
                        bool *truth)
{
    struct match match = match_start(run, node, node->operands[1]);
    struct header all = {0};

    if (!match_header(run, node, &all))
        return false;

    struct header fields = match_fields_in(run, node, &all, node->operands[0]);
    EACH (field, &fields) {
        if (!view->offer(&match, field))
            return false;
        if (match.matched)
            break;
    }
    return match_finish(&match, truth);
}

static bool test_address(struct run *run, const struct node *node, bool *truth)
{
    return test_fields(run, node, &(struct field_view){offer_addresses}, truth);
}

static bool test_header(struct run *run, const struct node *node, bool *truth)
{
    static const struct field_view as_text = {offer_text};
    const struct field_view *view = node_meaning(node, "mimeopt");

    return test_fields(run, node, view != NULL ? view : &as_text, truth);
}

static bool test_exists(struct run *run, const struct node *node, bool *truth)
{
    struct values names = run_strings(run, node->operands[0]);
    struct header all = {0};

    if (!match_header(run, node, &all))
        return false;
    EACH (name, &names)
        if (name->length == 0 || header_find(&all, name->data) == NULL)
            return true;
    *truth = true;
    return true;
}

static bool check_size(struct checker *checker, struct node *node)
{
    return node_tag(node, "bound") != NULL ||
           FAIL_CHECK(checker, node->at, "size needs :over or :under");
}

static bool test_size(struct run *run, const struct node *node, bool *truth)
{
    uint64_t size, limit = node->operands[0]->number;

    if (!draft_size(run, node, &size))
        return false;
    *truth = node_has(node, "bound", "over") ? size > limit : size < limit;
    return true;
}

static const struct word words[] = {
    {"address", MATCH_GROUPS " part index last mime anychild", "LL", .test = test_address,
     .check = check_address},
    {"header", MATCH_GROUPS " index last mime anychild mimeopt", "LL", .test = test_header},
    {"exists", "mime anychild", "L", .test = test_exists},
    {"size", "bound", "N", .test = test_size, .check = check_size},
    {0},
};

const struct extension sieve_tests = {
    NULL, words, (const struct tag[]){{"over", "bound"}, {"under", "bound"}, {0}}};
