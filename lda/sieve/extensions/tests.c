/* The tests of RFC 5228 section 5 that look at the message. */
#include "lda/sieve/match.h"
#include "mime/decode.h"

static const char *const address_fields[] = {"From",
                                             "To",
                                             "Cc",
                                             "Bcc",
                                             "Sender",
                                             "Reply-To",
                                             "Resent-From",
                                             "Resent-To",
                                             "Resent-Cc",
                                             "Resent-Bcc",
                                             "Resent-Sender",
                                             "Resent-Reply-To",
                                             "Return-Path",
                                             "Delivered-To",
                                             "X-Original-To",
                                             "Envelope-To",
                                             "Errors-To",
                                             "Apparently-To",
                                             "Return-Receipt-To",
                                             "Read-Receipt-To",
                                             "Disposition-Notification-To",
                                             "Mail-Followup-To",
                                             "Mail-Reply-To",
                                             "X-BeenThere",
                                             "X-Admin",
                                             "X-Complaints-To",
                                             "X-Report-Abuse-To",
                                             "Abuse-Reports-To",
                                             "X-Confirm-Reading-To",
                                             "Return-Receipt-Requested",
                                             "For-Approval",
                                             "For-Handling",
                                             "For-Comment",
                                             NULL};

static bool check_address(struct checker *checker, struct node *node)
{
    EACH (name, &node->operands[0]->strings)
        if (checker_is_constant(checker, *name) &&
            !field_is_one_of(&(struct field){.name = *name}, address_fields))
            return FAIL_CHECK(checker, node->operands[0]->at,
                              "\"%s\" is not a field that holds addresses", name->data);
    return true;
}

static bool test_address(struct run *run, const struct node *node, bool *truth)
{
    struct header fields = match_fields(run, node, node->operands[0]);
    struct match match = match_start(run, node, node->operands[1]);

    EACH (field, &fields) {
        const char *text = field_text(run->scratch, field);
        struct strings addresses = decode_addresses(run->scratch, text);

        /* What holds no address can still be matched whole. An empty group has nothing to match. */
        if (addresses.count == 0 && !match.type->counts && node_tag(node, "part") == NULL &&
            !bytes_contain(bytes_of(text), ';'))
            strings_add(run->scratch, &addresses, text);
        EACH (address, &addresses)
            if (!match_offer_address(&match, *address))
                return false;
        if (!run_has_time(run, node))
            return false;
    }
    return match_finish(&match, truth);
}

static bool test_header(struct run *run, const struct node *node, bool *truth)
{
    struct header fields = match_fields(run, node, node->operands[0]);
    struct match match = match_start(run, node, node->operands[1]);

    EACH (field, &fields)
        if (!match_offer(&match, field_decoded(run, field)))
            return false;
    return match_finish(&match, truth);
}

static bool test_exists(struct run *run, const struct node *node, bool *truth)
{
    struct values names = run_strings(run, node->operands[0]);

    *truth = true;
    EACH (name, &names)
        *truth = *truth && name->length > 0 && header_find(run->host->header, name->data) != NULL;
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

    if (!run->host->measure(run->host->context, &size, run->why))
        return FAIL_HERE(run, node);
    *truth = node_has(node, "bound", "over") ? size > limit : size < limit;
    return true;
}

static const struct word words[] = {
    {"address", MATCH_GROUPS " part index last", "LL", .test = test_address,
     .check = check_address},
    {"header", MATCH_GROUPS " index last", "LL", .test = test_header},
    {"exists", "", "L", .test = test_exists},
    {"size", "bound", "N", .test = test_size, .check = check_size},
    {0},
};

const struct extension sieve_tests = {
    NULL, words, (const struct tag[]){{"over", "bound"}, {"under", "bound"}, {0}}};
