#include "lda/delivery/first_sender.h"

#include <ctype.h>
#include <string.h>

#include "lda/delivery/received.h"
#include "lda/ledger/digest.h"
#include "mime/xtext.h"

#define LOGIN "login"
#define SOMEBODY "?" /* in place of what does not fit */

enum { SENDERS_LIMIT = 4, ADDRESS_LIMIT = 256 };

static bool seal(struct delivery *delivery, struct message *message, const struct strings *words,
                 const char **digest, struct outcome *why)
{
    const char *content;

    if (!journey_begin(&delivery->journey, delivery->message, why) ||
        !journey_content_of(&delivery->journey, delivery->message, message, &content, why))
        return false;
    *digest = digest_words(delivery->arena, content, words);
    return true;
}

static void add_address(struct arena *arena, struct strings *addresses, const char *address)
{
    if (address == NULL || (address[0] != '\0' && !address_is_valid(address)))
        address = SOMEBODY;
    if (addresses->count == SENDERS_LIMIT)
        addresses->items[SENDERS_LIMIT - 1] = SOMEBODY;
    else if (!strings_have_nocase(addresses, address))
        strings_add(arena, addresses, address);
}

/* A person who resends a message is its new first sender, and so is a moderator. */
static bool is_resent(const struct delivery *delivery)
{
    const struct journey *journey = &delivery->journey;

    for (const struct field *field = delivery->message->header.items; field < journey->newest;
         field++)
        if (bytes_have_prefix_nocase(field->name, "Resent-"))
            return true;
    return journey->hops.count > 0 && journey->hops.items[0].deed == HOP_MODERATED &&
           journey_visits(journey, delivery->arena, delivery->ledger.dn).was_moderated;
}

/* Doorstep's reports and the MTA's. OpenSMTPD's have no Auto-Submitted. */
static bool is_sites_report(const struct delivery *delivery)
{
    const struct header *header = &delivery->message->header;
    const char *id = header_text(delivery->arena, header, "Message-ID");
    const char *at = id != NULL ? strrchr(id, '@') : NULL;

    if (delivery->envelope.sender[0] != '\0' || at == NULL)
        return false;

    const char *host = arena_copy(delivery->arena, at + 1, strcspn(at + 1, ">"));
    return (config_is_local_host(delivery->config, host) ||
            strings_have_nocase(&delivery->config->site.trusted_authserv_ids, host)) &&
           received_within_site(delivery->arena, delivery->config, header, NULL);
}

bool first_sender_find(struct delivery *delivery, struct outcome *why)
{
    struct first_sender *first = &delivery->first_sender;
    const struct field *newest = delivery->journey.newest;
    struct arena *arena = delivery->arena;
    struct strings words = {0};
    const char *digest = NULL;

    if (first->addresses.count > 0)
        return true;
    if (newest != NULL && !is_resent(delivery))
        words = journey_comment_words(arena, newest, "sender");

    const struct header *header = &delivery->message->header;
    if (words.count > 2 && received_within_site(arena, delivery->config, header, newest) &&
        !seal(delivery, delivery->message, &(struct strings){words.items + 1, words.count - 1},
              &digest, why))
        return false;
    if (digest != NULL && strcmp(digest, words.items[0]) == 0) {
        first->has_logged_in = strcmp(words.items[1], LOGIN) == 0;
    } else {
        strings_add(arena, &first->addresses, delivery->envelope.sender);
        first->has_logged_in = delivery->envelope.has_logged_in ||
                               received_after_login(arena, delivery->config, header);
    }
    for (size_t i = 2; i < words.count; i++)
        add_address(arena, &first->addresses,
                    strcmp(words.items[i], "<>") == 0 ? "" : xtext_decode(arena, words.items[i]));
    first->is_site = is_sites_report(delivery);
    return true;
}

/* As xtext that a comment can hold. */
static const char *as_word(struct arena *arena, const char *address)
{
    struct text word = text_new(arena);

    for (const char *at = strlen(address) <= ADDRESS_LIMIT ? address : SOMEBODY; *at != '\0';
         at++) {
        if (isalnum((unsigned char)*at) || strchr("@._-", *at) != NULL)
            text_add_char(&word, *at);
        else
            text_format(&word, "+%02X", (unsigned char)*at);
    }
    return word.length > 0 ? word.data : "<>";
}

bool first_sender_comment(struct delivery *delivery, struct message *message,
                          const char *return_path, const char **comment, struct outcome *why)
{
    const struct first_sender *first = &delivery->first_sender;
    struct arena *arena = delivery->arena;
    struct strings words = {0};
    const char *digest;

    *comment = "";
    if (!first_sender_find(delivery, why))
        return false;
    if (!first->has_logged_in && first->addresses.count == 1 &&
        strcmp(first->addresses.items[0], return_path) == 0)
        return true;
    strings_add(arena, &words, first->has_logged_in ? LOGIN : "unknown");
    EACH (address, &first->addresses)
        strings_add(arena, &words, as_word(arena, *address));
    if (!seal(delivery, message, &words, &digest, why))
        return false;
    *comment =
        arena_format(arena, "\n\t(sender %s %s)", digest, strings_join(arena, &words, "\n\t"));
    return true;
}
