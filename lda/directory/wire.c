#include "lda/directory/wire.h"

#include <string.h>

#define PROTOCOL "doorstep-1"

enum { SEARCH_LIMIT = 256, LENGTH_DIGITS = 10 };

static void put(struct text *frame, struct bytes word)
{
    text_format(frame, "%zu:", word.length);
    text_add_bytes(frame, word);
    text_add_char(frame, ',');
}

static void put_string(struct text *frame, const char *string)
{
    put(frame, bytes_of(string));
}

static void put_number(struct text *frame, size_t number)
{
    put_string(frame, arena_format(frame->arena, "%zu", number));
}

static bool get(struct bytes *rest, struct bytes *word)
{
    uint64_t length;

    if (!bytes_take_number(rest, &length) || !bytes_have_prefix(*rest, ":") || rest->length < 2 ||
        length > rest->length - 2 || rest->data[length + 1] != ',')
        return false;
    *word = (struct bytes){rest->data + 1, length};
    *rest = bytes_from(*rest, length + 2);
    return true;
}

static bool get_string(struct arena *arena, struct bytes *rest, const char **string)
{
    struct bytes word;

    if (!get(rest, &word))
        return false;
    *string = bytes_string(arena, word);
    return true;
}

static bool get_number(struct bytes *rest, uint64_t *number)
{
    struct bytes word;

    return get(rest, &word) && bytes_take_number(&word, number) && word.length == 0;
}

static bool malformed(struct outcome *why)
{
    return FAIL(why, "4.5.0", "the other side does not speak the lookup protocol " PROTOCOL);
}

struct bytes wire_request(struct arena *arena, const struct searches *searches,
                          const struct strings *wanted)
{
    struct text frame = text_new(arena);

    put_string(&frame, PROTOCOL);
    put_number(&frame, searches->count);
    EACH (search, searches) {
        put_string(&frame, setting_table[search->setting].name);
        put_string(&frame, search->value);
    }
    EACH (attribute, wanted)
        put_string(&frame, *attribute);
    return text_bytes(&frame);
}

bool wire_read_request(struct arena *arena, struct bytes request, struct searches *searches,
                       struct strings *wanted, struct outcome *why)
{
    struct bytes word;
    uint64_t count;

    if (!get(&request, &word) || !bytes_equal_nocase(word, PROTOCOL) ||
        !get_number(&request, &count) || count > SEARCH_LIMIT)
        return malformed(why);
    while (count-- > 0) {
        struct search *search = PUSH(arena, searches);

        if (!get(&request, &word) || !get_string(arena, &request, &search->value))
            return malformed(why);
        search->setting = bytes_equal_nocase(word, setting_table[SETTING_LOGIN].name)
                              ? SETTING_LOGIN
                              : SETTING_ADDRESS;
        if (!bytes_equal_nocase(word, setting_table[search->setting].name))
            return malformed(why);
    }
    while (request.length > 0)
        if (!get_string(arena, &request, PUSH(arena, wanted)))
            return malformed(why);
    return true;
}

struct bytes wire_answer(struct arena *arena, const struct matches *matches)
{
    struct text frame = text_new(arena);

    put_string(&frame, "found");
    put_number(&frame, matches->search);
    EACH (entry, &matches->entries) {
        put_string(&frame, entry->dn);
        put_number(&frame, entry->count);
        EACH (attribute, entry) {
            put_string(&frame, attribute->name);
            put(&frame, attribute->value);
        }
    }
    return text_bytes(&frame);
}

struct bytes wire_failure(struct arena *arena, const struct outcome *why)
{
    struct text frame = text_new(arena);

    put_string(&frame, "failed");
    put_string(&frame, why->status);
    put_string(&frame, why->text);
    return text_bytes(&frame);
}

static bool read_entry(struct arena *arena, struct bytes *rest, struct entry *entry,
                       struct outcome *why)
{
    struct bytes name, value;
    uint64_t count;

    if (!get_string(arena, rest, &entry->dn) || !get_number(rest, &count))
        return malformed(why);
    while (count-- > 0) {
        if (!get(rest, &name) || !get(rest, &value))
            return malformed(why);
        if (!entry_add(arena, entry, name, value, why))
            return false;
    }
    return true;
}

bool wire_read_answer(struct arena *arena, struct bytes answer, struct matches *matches,
                      struct outcome *why)
{
    const char *verdict = "", *status, *text;
    uint64_t search;

    if (get_string(arena, &answer, &verdict) && strcmp(verdict, "failed") == 0 &&
        get_string(arena, &answer, &status) && get_string(arena, &answer, &text))
        return FAIL(why,
                    status[0] == '4' && status_length(status) == strlen(status) ? status : "4.3.0",
                    "%s", text);
    if (strcmp(verdict, "found") != 0 || !get_number(&answer, &search))
        return malformed(why);
    *matches = (struct matches){.search = search};
    while (answer.length > 0)
        if (!read_entry(arena, &answer, PUSH(arena, &matches->entries), why))
            return false;
    return true;
}

bool wire_send(struct stream *stream, struct bytes frame, struct outcome *why)
{
    put(&stream->unsent, frame);
    return stream_flush(stream, why);
}

bool wire_receive(struct stream *stream, size_t limit, struct bytes *frame, struct outcome *why)
{
    struct text whole = text_new(stream->unsent.arena);

    while (stream_fill(stream, why)) {
        text_add_bytes(&whole, stream->unread);
        stream->unread.length = 0;

        struct bytes rest = text_bytes(&whole), digits = rest;
        uint64_t length;
        if (get(&rest, frame))
            return true;
        if (!bytes_take_number(&digits, &length) || length > limit ||
            whole.length > length + LENGTH_DIGITS)
            return malformed(why);
    }
    return false;
}
