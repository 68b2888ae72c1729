#include "lda/delivery/journey.h"

#include <string.h>

#include "lda/ledger/digest.h"
#include "lda/maildir/tmp.h"

#define OPENING "(journey "
#define AGAIN 'x'

enum { ID_LENGTH = 16, ID_LIMIT = 24, TAG_LENGTH = 12, HOPS_LIMIT = 200 };

static const char *const deeds[] = {"passed", "kept", "redirected", "moderated"};

/*
 * With the body, these make a message the same. An MTA adds some of them to mail that lacks them,
 * so their letter in the id says that they do not count.
 */
static const struct identifying {
    const char *name;
    char if_missing;
} identifying[] = {{"Message-ID", 'm'}, {"From", 'o'}, {"Date", 't'}, {"Subject"}, {"To"}, {"Cc"}};

const char *journey_new_id(struct arena *arena)
{
    return arena_copy(arena, digest_words(arena, tmp_unique_name(arena), &(struct strings){0}),
                      ID_LENGTH);
}

/* The field may be that of Doorstep on whichever host. */
struct strings journey_comment_words(struct arena *arena, const struct field *field,
                                     const char *label)
{
    static const char ours[] = " (Doorstep) id ";

    if (!bytes_equal_nocase(field->name, "Received") ||
        memmem(field->raw.data, field->raw.length, ours, strlen(ours)) == NULL)
        return (struct strings){0};

    const char *opening = arena_format(arena, "(%s ", label);
    const char *start = strstr(field_text(arena, field), opening);
    if (start == NULL)
        return (struct strings){0};
    start += strlen(opening);
    return strings_split(arena, arena_copy(arena, start, strcspn(start, ")")), " \t");
}

static bool is_id(const char *word)
{
    return strlen(word) <= ID_LIMIT && word[strspn(word, "0123456789abcdefmotx")] == '\0';
}

/* The newest field has the id. Those of an earlier journey do not count. */
void journey_read(struct journey *journey, const struct message *message, const char *earlier_id)
{
    EACH (field, &message->header) {
        struct strings words = journey_comment_words(message->arena, field, "journey");

        if (words.count == 0 || !is_id(words.items[0]) || journey->is_again)
            continue;
        if (journey->id == NULL) {
            journey->id = words.items[0];
            journey->newest = field;
        }
        if (words.count != 4 || strcmp(words.items[0], journey->id) != 0 ||
            journey->hops.count == HOPS_LIMIT)
            continue;
        journey->oldest = field;

        struct journey_hop *hop = PUSH(message->arena, &journey->hops);
        *hop = (struct journey_hop){words.items[1], words.items[2]};
        EACH_ROW (deed, deeds)
            if (strcmp(*deed, words.items[3]) == 0)
                hop->deed = (enum hop_deed)(deed - deeds);
    }
    journey->is_under_way = journey->id != NULL;
    if (journey->id == NULL && earlier_id != NULL && is_id(earlier_id)) {
        journey->id = earlier_id;
        journey->meets_others = true;
    }
}

static const char *first_id(const struct journey *journey, const struct message *message)
{
    struct text id = text_new(message->arena);

    text_add(&id, journey->common_id != NULL ? journey->common_id : journey_new_id(message->arena));
    EACH_ROW (field, identifying)
        if (field->if_missing != '\0' && header_find(&message->header, field->name) == NULL)
            text_add_char(&id, field->if_missing);
    if (journey->is_again)
        text_add_char(&id, AGAIN);
    return id.data;
}

static bool counts(const struct journey *journey, const struct identifying *field)
{
    return field->if_missing == '\0' || strchr(journey->id, field->if_missing) == NULL;
}

static bool digest_content(const struct journey *journey, struct message *message,
                           const char **content, struct outcome *why)
{
    struct arena *arena = message->arena;
    struct strings words = {0};

    EACH_ROW (wanted, identifying)
        EACH (field, &message->header)
            if (bytes_equal_nocase(field->name, wanted->name) && counts(journey, wanted))
                strings_add(arena, &words,
                            arena_format(arena, "%s:%s", wanted->name, field_text(arena, field)));
    return digest_bytes("", &words, message, message->header_length, content, why);
}

bool journey_begin(struct journey *journey, struct message *message, struct outcome *why)
{
    if (journey->id == NULL)
        journey->id = first_id(journey, message);
    return journey->content != NULL || digest_content(journey, message, &journey->content, why);
}

bool journey_content_of(const struct journey *journey, const struct message *received,
                        struct message *version, const char **content, struct outcome *why)
{
    *content = journey->content;
    return version == received || digest_content(journey, version, content, why);
}

bool journey_is_again(const struct journey *journey)
{
    return journey->is_again || (journey->id != NULL && strchr(journey->id, AGAIN) != NULL);
}

bool journey_is_known_by_content(const struct journey *journey, const struct message *message)
{
    const char *id = header_text(message->arena, &message->header, identifying[0].name);

    if (id == NULL || id[strspn(id, "<> \t")] == '\0')
        return false;
    return counts(journey, &identifying[0]) && !journey_is_again(journey);
}

static const char *tag(struct arena *arena, const char *dn, const char *id, const char *content)
{
    const char *words[] = {id, content};

    return arena_copy(arena, digest_words(arena, dn, &(struct strings){words, COUNT(words)}),
                      TAG_LENGTH);
}

struct visits journey_visits(const struct journey *journey, struct arena *arena, const char *dn)
{
    struct visits visits = {0};

    if (journey->hops.count == 0)
        return visits;

    const char *entry = tag(arena, dn, journey->id, NULL);
    const char *copy = tag(arena, dn, journey->id, journey->content);
    EACH (hop, &journey->hops) {
        if (strcmp(hop->entry, entry) != 0)
            continue;
        if (hop->deed == HOP_MODERATED) {
            visits.was_moderated = true;
            continue;
        }
        visits.count++;
        visits.is_same_content |= strcmp(hop->copy, copy) == 0;
        visits.has_kept |= hop->deed == HOP_KEPT;
    }
    return visits;
}

bool journey_was_redirected(const struct journey *journey)
{
    EACH (hop, &journey->hops)
        if (hop->deed == HOP_REDIRECTED)
            return true;
    return false;
}

const char *journey_moderated_for(const struct journey *journey)
{
    EACH (hop, &journey->hops) {
        if (hop->deed != HOP_MODERATED)
            continue;
        for (const struct journey_hop *newer = journey->hops.items; newer < hop; newer++)
            if (strcmp(newer->entry, hop->entry) == 0)
                return NULL;
        return hop->entry;
    }
    return NULL;
}

const char *journey_comment(const struct journey *journey, struct arena *arena, const char *dn,
                            enum hop_deed deed)
{
    if (dn == NULL)
        return arena_format(arena, OPENING "%s)", journey->id);
    return arena_format(arena, OPENING "%s %s %s %s)", journey->id,
                        tag(arena, dn, journey->id, NULL),
                        tag(arena, dn, journey->id, journey->content), deeds[deed]);
}
