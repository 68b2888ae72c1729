/*
 * "notify" and "denotify" of draft-martin-sieve-notify-01, as Cyrus had them and Dovecot 2.3 still
 * runs them. Only mail can be sent, and a notification by another method is passed over.
 */
#include <string.h>

#include "lda/sieve/extensions/body_parts.h"
#include "lda/sieve/extensions/mailto.h"
#include "lda/sieve/extensions/outbound_address.h"
#include "lda/sieve/match.h"

enum { MESSAGE_LIMIT = 64 << 10 };

static const int high = 1, normal = 2, low = 3;

/* The length in "text[100]", or the limit for a bare "text". False for any other name. */
static bool is_text(struct bytes name, uint64_t *length)
{
    *length = MESSAGE_LIMIT;
    if (!bytes_have_prefix_nocase(name, "text["))
        return bytes_equal_nocase(name, "text");
    name = bytes_from(name, strlen("text["));
    return bytes_take_number(&name, length) && bytes_equal(name, "]");
}

/* Fills in $from$, $env-from$, $subject$ and $text$. */
static bool expand(struct run *run, const struct node *node, const char *at, struct text *out)
{
    uint64_t length;

    while (*at != '\0' && out->length < MESSAGE_LIMIT) {
        const char *end = *at == '$' ? strchr(at + 1, '$') : NULL;
        struct bytes name = {at + 1, end != NULL ? (size_t)(end - at - 1) : 0};

        if (bytes_equal_nocase(name, "from") || bytes_equal_nocase(name, "subject")) {
            const struct field *field = header_find(&run->header, bytes_string(run->scratch, name));

            if (field != NULL)
                text_add_bytes(out, field_decoded(run, field));
        } else if (bytes_equal_nocase(name, "env-from")) {
            text_add(out, run->host->sender);
        } else if (is_text(name, &length)) {
            struct bytes text;

            if (!parts_first_text(run, node, &text))
                return false;
            text_add_bytes(out,
                           variable_cut(text, length < MESSAGE_LIMIT ? length : MESSAGE_LIMIT));
        } else {
            text_add_char(out, *at++);
            continue;
        }
        at += name.length + 2;
    }
    return true;
}

static bool act_notify(struct run *run, const struct node *node)
{
    struct values addresses = run_tag_strings(run, node, "addressees");
    struct values message = run_tag_strings(run, node, "wording");
    const int *priority = node_meaning(node, "priority");
    struct notification notification = {.subject = "[SIEVE] New mail notification",
                                        .id = run_tag_string(run, node, "label"),
                                        .importance = priority != NULL ? *priority : normal};
    struct text body = text_new(run->scratch);
    struct values method = run_tag_strings(run, node, "method");

    if (method.count > 0 && !bytes_equal_nocase(method.items[0], "mailto"))
        return true;
    EACH (address, &addresses)
        if (!outbound_address(run->scratch, *address, PUSH(run->scratch, &notification.to),
                              run->why))
            return FAIL_HERE(run, node);
    if (!expand(run, node, message.count > 0 ? message.items[0].data : "$from$: $subject$", &body))
        return false;
    notification.body = body.data;
    return mailto_add(run, node, notification);
}

static bool is_withdrawn(struct run *run, const struct node *node,
                         const struct notification *notification, bool *withdrawn)
{
    const struct tagged *pattern = node_tag(node, "pattern");
    const int *priority = node_meaning(node, "priority");

    *withdrawn = priority == NULL || *priority == notification->importance;
    if (!*withdrawn || pattern == NULL)
        return true;

    struct match match = match_start(run, node, pattern->operand);
    match.type = pattern->tag->meaning;
    match.sets_variables = false;
    if (notification->id != NULL && !match_offer(&match, bytes_of(notification->id)))
        return false;
    return match_finish(&match, withdrawn);
}

static bool act_denotify(struct run *run, const struct node *node)
{
    size_t left = 0;
    bool withdrawn;

    EACH (notification, &run->result->notifications) {
        if (!is_withdrawn(run, node, notification, &withdrawn))
            return false;
        if (!withdrawn)
            run->result->notifications.items[left++] = *notification;
    }
    run->result->notifications.count = left;
    return true;
}

static const struct word words[] = {
    {"notify", "method label addressees priority wording", "", act_notify},
    {"denotify", "pattern priority", "", act_denotify},
    {0},
};

static const struct tag tags[] = {
    {"method", "method", 'S'},
    {"id", "label", 'S'},
    {"options", "addressees", 'L'},
    {"message", "wording", 'S'},
    {"high", "priority", .meaning = &high},
    {"normal", "priority", .meaning = &normal},
    {"low", "priority", .meaning = &low},
    {"is", "pattern", 'S', &match_is},
    {"contains", "pattern", 'S', &match_contains},
    {"matches", "pattern", 'S', &match_matches},
    {0},
};

const struct extension sieve_notify = {"notify", words, tags};
