#include "lda/directory/wire.h"

#include <string.h>

#include "lda/directory/netstring.h"
#include "mime/base/word_set.h"

enum { SEARCH_LIMIT = 256, LENGTH_DIGITS = 10 };

enum { FLAG_EXPANDED = 1, FLAG_IS_GROUP = 2, FLAG_LEADS_BACK = 4, FLAG_USED_URL = 8 };

/* The entry's reach is in the bits above those. */
enum { REACH_SHIFT = 4 };

/* In place of all those. */
enum { FLAG_STANDING = 64, FLAG_IS_RETURN_PATH = 128 };

static bool malformed(struct outcome *why)
{
    return FAIL(why, "4.5.0", "the other side does not speak the lookup protocol doorstep-2");
}

uint64_t wire_fingerprint(const struct config *config)
{
    const char *query = config->directory.query;
    uint64_t sum = hash_nocase(bytes_of(query != NULL ? query : ""));

    EACH (attribute, &config->wanted)
        sum = 31 * sum + hash_nocase(bytes_of(*attribute));
    return sum;
}

struct bytes wire_request(struct arena *arena, const struct wire_request *request)
{
    struct text frame = text_new(arena);

    if (request->searches.follow == FOLLOW_MEMBERS) {
        netstring_add_string(&frame, "doorstep-2");
    } else {
        netstring_add_string(&frame, "doorstep-3");
        netstring_add_number(&frame, request->searches.follow);
        netstring_add_string(&frame, request->searches.goal != NULL ? request->searches.goal : "");
    }
    netstring_add_number(&frame, request->patience);
    netstring_add_number(&frame, request->searches.count);
    EACH (search, &request->searches) {
        netstring_add_string(&frame, setting_table[search->setting].name);
        netstring_add_string(&frame, search->value);
    }
    netstring_add_number(&frame, request->fingerprint);
    if (request->query == NULL)
        return text_bytes(&frame);
    netstring_add_string(&frame, request->query);
    EACH (attribute, &request->wanted)
        netstring_add_string(&frame, *attribute);
    return text_bytes(&frame);
}

static bool take_search(struct arena *arena, struct bytes *rest, struct search *search)
{
    static const size_t searchable[] = {SETTING_ADDRESS, SETTING_LOGIN, SETTING_MEMBER_OF};
    struct bytes name;

    if (!netstring_take(rest, &name) || !netstring_take_string(arena, rest, &search->value))
        return false;
    EACH_ROW (setting, searchable) {
        search->setting = *setting;
        if (bytes_equal_nocase(name, setting_table[*setting].name))
            return true;
    }
    return false;
}

static bool take_searches(struct arena *arena, struct bytes *rest, struct searches *searches)
{
    uint64_t count;

    if (!netstring_take_number(rest, &count) || count > SEARCH_LIMIT)
        return false;
    for (; count > 0; count--)
        if (!take_search(arena, rest, PUSH(arena, searches)))
            return false;
    return true;
}

static bool take_opening(struct arena *arena, struct bytes *rest, struct wire_request *request)
{
    struct searches *searches = &request->searches;
    struct bytes protocol;
    uint64_t follow;

    if (!netstring_take(rest, &protocol))
        return false;
    if (bytes_equal_nocase(protocol, "doorstep-1")) {
        request->version = 1;
        searches->follow = FOLLOW_NOTHING;
        return take_searches(arena, rest, searches);
    }
    request->version = bytes_equal(protocol, "doorstep-3") ? 3 : 2;
    if (request->version == 2 && !bytes_equal(protocol, "doorstep-2"))
        return false;
    if (request->version == 3) {
        if (!netstring_take_number(rest, &follow) || follow > FOLLOW_SENDER ||
            !netstring_take_string(arena, rest, &searches->goal))
            return false;
        searches->follow = (enum follow)follow;
    }
    if (!netstring_take_number(rest, &request->patience) || !take_searches(arena, rest, searches) ||
        !netstring_take_number(rest, &request->fingerprint))
        return false;
    return rest->length == 0 || netstring_take_string(arena, rest, &request->query);
}

bool wire_read_request(struct arena *arena, struct bytes frame, struct wire_request *request,
                       struct outcome *why)
{
    *request = (struct wire_request){0};
    if (!take_opening(arena, &frame, request))
        return malformed(why);
    while (frame.length > 0)
        if (!netstring_take_string(arena, &frame, PUSH(arena, &request->wanted)))
            return malformed(why);
    return true;
}

static void add_standing(struct text *frame, const struct standing *standing)
{
    netstring_add_number(frame,
                         FLAG_STANDING | (standing->is_return_path ? FLAG_IS_RETURN_PATH : 0));
    netstring_add_list(frame, &standing->naming);
    netstring_add_list(frame, &standing->gone);
    netstring_add_list(frame, &standing->moderators);
    netstring_add_list(frame, &standing->errors_to);
}

static void add_expansion(struct text *frame, const struct entry *entry)
{
    const struct expansion *expansion = entry->expansion;
    uint64_t flags = FLAG_EXPANDED;

    if (expansion == NULL) {
        netstring_add_number(frame, (uint64_t)entry->reach << REACH_SHIFT);
        return;
    }
    if (expansion->is_group)
        flags |= FLAG_IS_GROUP;
    if (expansion->leads_back)
        flags |= FLAG_LEADS_BACK;
    if (expansion->used_url)
        flags |= FLAG_USED_URL;
    netstring_add_number(frame, flags);
    netstring_add_list(frame, &expansion->forward);
    netstring_add_list(frame, &expansion->members);
    netstring_add_list(frame, &expansion->faults);
    netstring_add_list(frame, &expansion->notes);
}

struct bytes wire_answer(struct arena *arena, int version, const struct matches *matches)
{
    struct text frame = text_new(arena);

    netstring_add_string(&frame, "found");
    netstring_add_number(&frame, matches->search);
    EACH (entry, &matches->entries) {
        netstring_add_string(&frame, entry->dn);
        netstring_add_number(&frame, entry->count);
        EACH (attribute, entry) {
            netstring_add_string(&frame, attribute->name);
            netstring_add(&frame, attribute->value);
        }
        if (entry->standing != NULL)
            add_standing(&frame, entry->standing);
        else if (version > 1)
            add_expansion(&frame, entry);
    }
    return text_bytes(&frame);
}

struct bytes wire_failure(struct arena *arena, const struct outcome *why)
{
    struct text frame = text_new(arena);

    netstring_add_string(&frame, "failed");
    netstring_add_string(&frame, why->status);
    netstring_add_string(&frame, why->text);
    return text_bytes(&frame);
}

static bool take_standing(struct arena *arena, struct bytes *rest, uint64_t flags,
                          struct entry *entry)
{
    struct standing *standing = arena_alloc(arena, sizeof *standing);

    standing->is_return_path = flags & FLAG_IS_RETURN_PATH;
    entry->standing = standing;
    return netstring_take_list(arena, rest, &standing->naming) &&
           netstring_take_list(arena, rest, &standing->gone) &&
           netstring_take_list(arena, rest, &standing->moderators) &&
           netstring_take_list(arena, rest, &standing->errors_to);
}

static bool take_expansion(struct arena *arena, struct bytes *rest, struct entry *entry)
{
    uint64_t flags;

    if (!netstring_take_number(rest, &flags))
        return false;
    if (flags & FLAG_STANDING)
        return take_standing(arena, rest, flags, entry);
    if (flags >> REACH_SHIFT > REACH_ALONE)
        return false;
    if (!(flags & FLAG_EXPANDED)) {
        entry->reach = (enum reach)(flags >> REACH_SHIFT);
        return true;
    }

    struct expansion *expansion = arena_alloc(arena, sizeof *expansion);
    expansion->is_group = flags & FLAG_IS_GROUP;
    expansion->leads_back = flags & FLAG_LEADS_BACK;
    expansion->used_url = flags & FLAG_USED_URL;
    entry->expansion = expansion;
    return netstring_take_list(arena, rest, &expansion->forward) &&
           netstring_take_list(arena, rest, &expansion->members) &&
           netstring_take_list(arena, rest, &expansion->faults) &&
           netstring_take_list(arena, rest, &expansion->notes);
}

static bool read_entry(struct arena *arena, struct bytes *rest, struct entry *entry,
                       struct outcome *why)
{
    struct bytes name, value;
    uint64_t count;

    if (!netstring_take_string(arena, rest, &entry->dn) || !netstring_take_number(rest, &count))
        return malformed(why);
    for (; count > 0; count--) {
        if (!netstring_take(rest, &name) || !netstring_take(rest, &value))
            return malformed(why);
        if (!entry_add(arena, entry, name, value, why))
            return false;
    }
    return take_expansion(arena, rest, entry) || malformed(why);
}

static bool read_failure(struct arena *arena, struct bytes rest, struct outcome *why)
{
    const char *status, *text;

    if (!netstring_take_string(arena, &rest, &status) ||
        !netstring_take_string(arena, &rest, &text))
        return malformed(why);
    if (status[0] != '4' || status_length(status) != strlen(status))
        status = "4.3.0";
    return FAIL(why, status, "%s", text);
}

bool wire_read_answer(struct arena *arena, struct bytes answer, struct matches *matches,
                      struct outcome *why)
{
    struct bytes verdict;
    uint64_t search;

    if (!netstring_take(&answer, &verdict))
        return malformed(why);
    if (bytes_equal(verdict, "failed"))
        return read_failure(arena, answer, why);
    if (!bytes_equal(verdict, "found") || !netstring_take_number(&answer, &search))
        return malformed(why);
    *matches = (struct matches){.search = search};
    while (answer.length > 0)
        if (!read_entry(arena, &answer, PUSH(arena, &matches->entries), why))
            return false;
    return true;
}

bool wire_send(struct stream *stream, struct bytes frame, struct outcome *why)
{
    netstring_add(&stream->unsent, frame);
    return stream_flush(stream, why);
}

static bool may_become_frame(struct bytes start, size_t limit)
{
    struct bytes rest = start;
    uint64_t length;

    if (!bytes_take_number(&rest, &length) || length > limit)
        return false;
    return start.length <= length + LENGTH_DIGITS;
}

bool wire_receive(struct stream *stream, size_t limit, struct bytes *frame, struct outcome *why)
{
    struct text whole = text_new(stream->unsent.arena);

    while (stream_fill(stream, why)) {
        text_add_bytes(&whole, stream->unread);
        stream->unread.length = 0;

        struct bytes rest = text_bytes(&whole);
        if (netstring_take(&rest, frame))
            return true;
        if (!may_become_frame(text_bytes(&whole), limit))
            return malformed(why);
    }
    return false;
}
