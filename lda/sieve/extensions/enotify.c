/* Notifications: RFC 5435, with the mailto method. Whether one is sent is decided later. */
#include <ctype.h>

#include "lda/sieve/extensions/mailto.h"
#include "lda/sieve/extensions/outbound_address.h"
#include "lda/sieve/match.h"

static bool check_notify(struct checker *checker, struct node *node)
{
    struct bytes uri = node->operands[0]->strings.items[0];

    if (!checker_is_constant(checker, uri))
        return true;
    return mailto_read(checker->arena, uri, &(struct notification){0}, checker->why) ||
           FAIL_LOCATED(checker->why, node->operands[0]->at);
}

static bool check_importance(struct checker *checker, struct node *node,
                             const struct argument *importance)
{
    struct bytes digit = importance->strings.items[0];

    (void)node;
    if (digit.length != 1 || !bytes_contain(bytes_of("123"), digit.data[0]))
        return FAIL_CHECK(checker, importance->at, "the importance is \"1\", \"2\" or \"3\"");
    return true;
}

/* Section 3.5. The mailto method has no options, so nothing else reads them. */
static bool check_options(struct checker *checker, struct node *node,
                          const struct argument *options)
{
    (void)node;
    EACH (option, &options->strings) {
        bool is_well_formed =
            isalnum((unsigned char)option->data[0]) && bytes_contain(*option, '=');

        if (checker_is_constant(checker, *option) && !is_well_formed)
            return FAIL_CHECK(checker, options->at, "\"%s\" is not NAME=VALUE", option->data);
    }
    return true;
}

static bool act_notify(struct run *run, const struct node *node)
{
    struct values importance = run_tag_strings(run, node, "importance");
    struct values message = run_tag_strings(run, node, "message");
    struct notification notification = {.importance = 2};

    if (!mailto_read(run->scratch, run_string(run, node->operands[0]), &notification, run->why))
        return FAIL_HERE(run, node);
    if (importance.count > 0)
        notification.importance = importance.items[0].data[0] - '0';
    if (message.count > 0)
        notification.subject = message.items[0].data;
    if (notification.subject == NULL) {
        const struct field *subject = header_find(&run->header, "Subject");

        notification.subject =
            arena_format(run->scratch, "Notification: %s",
                         subject != NULL ? field_decoded(run, subject).data : "(no subject)");
    }
    if (notification.body == NULL)
        notification.body = "A new message has arrived.";

    const char *author = run_tag_string(run, node, "author");
    if (author != NULL) {
        notification.author = author;
        if (!outbound_address(run->arena, bytes_of(author), &notification.from, run->why))
            return FAIL_HERE(run, node);
    }
    return mailto_add(run, node, notification);
}

static bool test_valid(struct run *run, const struct node *node, bool *truth)
{
    struct values uris = run_strings(run, node->operands[0]);

    EACH (uri, &uris) {
        *truth = mailto_read(run->scratch, *uri, &(struct notification){0}, run->why);
        if (!*truth)
            return !outcome_is_passing_fault(run->why) || FAIL_HERE(run, node);
    }
    return true;
}

/* RFC 5436 section 2.2. */
static bool test_capability(struct run *run, const struct node *node, bool *truth)
{
    bool is_valid = false;

    if (!test_valid(run, node, &is_valid))
        return false;
    if (!is_valid || !bytes_equal_nocase(run_string(run, node->operands[1]), "online"))
        return true;
    return match_one(run, node, node->operands[2], "maybe", truth);
}

static void encode_url(struct text *out, struct bytes value)
{
    for (size_t i = 0; i < value.length; i++) {
        char byte = value.data[i];

        if (isalnum((unsigned char)byte) || bytes_contain(bytes_of("-._~"), byte))
            text_add_char(out, byte);
        else
            text_format(out, "%%%02X", (unsigned char)byte);
    }
}

static const struct word words[] = {
    {"notify", "author importance options message", "S", act_notify, .check = check_notify},
    {"valid_notify_method", "", "L", .test = test_valid},
    {"notify_method_capability", MATCH_GROUPS, "SSL", .test = test_capability},
    {0},
};

static const struct tag tags[] = {
    {"from", "author", 'S', .check = outbound_check_address},
    {"importance", "importance", 'S', .check = check_importance},
    {"options", "options", 'L', .check = check_options},
    {"message", "message", 'S'},
    {"encodeurl", "encode", .meaning = &(const struct modifier){encode_url}},
    {0},
};

const struct extension sieve_enotify = {"enotify", words, tags};
