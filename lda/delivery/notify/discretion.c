#include "lda/delivery/notify/discretion.h"

#include <stdio.h>
#include <string.h>

#include "lda/delivery/first_sender.h"
#include "lda/delivery/notify/used_address.h"
#include "mime/base/utf8.h"
#include "report/sender_tag.h"

#define BETWEEN_WORDS " <>()[]\"',;:/"

static bool reader_is_first_sender(struct delivery *delivery)
{
    const struct strings *first = &delivery->first_sender.addresses;
    const char *reader = delivery->envelope.sender;
    struct outcome ignored;

    return !first_sender_find(delivery, &ignored) || strings_have_nocase(first, reader) ||
           strings_have_nocase(first, sender_without_tag(delivery->arena, reader));
}

/* "sendmail" passes no ORCPT on, but the first entry has left its Delivered-To. */
const char *discretion_first_address(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const struct field *oldest = delivery->journey.oldest;

    if (oldest == NULL || !reader_is_first_sender(delivery))
        return NULL;
    if (typed_address_is_internet(envelope->original) &&
        address_is_valid(envelope->original.address) &&
        !equal_nocase(envelope->original.address, envelope->received_as))
        return envelope->original.address;
    EACH (field, &delivery->message->header) {
        if (field < oldest || !bytes_equal_nocase(field->name, "Delivered-To"))
            continue;

        const char *address = field_text(delivery->arena, field);
        return address_is_valid(address) ? address : NULL;
    }
    return NULL;
}

/* Whether the word is one half of a destination, and tells more than the address that was used. */
static bool is_telling(const struct delivery *delivery, const char *used, struct bytes word)
{
    struct address known = address_split(delivery->arena, used);

    if (bytes_equal_nocase(word, known.local) || bytes_equal_nocase(word, address_domain(used)))
        return false;
    EACH (action, &delivery->plan) {
        EACH (address, &action->recipients) {
            const char *at = strrchr(*address, '@');

            if (at == NULL)
                continue;
            if (bytes_equal_nocase(word, at + 1))
                return true;
            if ((size_t)(at - *address) == word.length &&
                strncasecmp(*address, word.data, word.length) == 0)
                return true;
        }
    }
    return false;
}

void discretion_hide(struct delivery *delivery, struct outcome *why)
{
    const char *used = discretion_first_address(delivery);
    struct text words = text_new(delivery->arena);

    if (used == NULL)
        used = used_address_for_report(delivery);
    for (const char *at = why->text; *at != '\0';) {
        struct bytes word = {at, strcspn(at, BETWEEN_WORDS)};

        while (word.length > 0 && at[word.length - 1] == '.')
            word.length--;
        if (word.length == 0)
            text_add_char(&words, *at++);
        else if (bytes_contain(word, '@') && !bytes_equal_nocase(word, delivery->envelope.sender))
            text_add(&words, used);
        else
            text_add_bytes(&words, is_telling(delivery, used, word) ? bytes_of("...") : word);
        at += word.length;
    }
    if (is_telling(delivery, used, bytes_of(why->remote_mta)))
        snprintf(why->remote_mta, sizeof why->remote_mta, "%s", delivery->config->site.hostname);
    if (strcmp(words.data, why->text) == 0)
        return;
    outcome_set_detail(why, "%s%s%s", why->detail, why->detail[0] != '\0' ? ": " : "", why->text);
    snprintf(why->text, sizeof why->text, "%s",
             printable(delivery->arena, text_bytes(&words), sizeof why->text - 1));
}
