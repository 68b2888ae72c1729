#include "mime/readings.h"

#include <string.h>

#include "mime/base/word_set.h"
#include "mime/encoded_words.h"

enum { HEADER_WEIGHT = 4 }; /* a header is read more often than a body */

struct readings {
    struct bytes message;
    part_visitor *visit;
    void *context;
    uint64_t *work_left;
    struct arena arena;
    struct word_set seen; /* most parts are the same in every reading */
    unsigned doubts;
    bool is_taken[MIME_READINGS];
};

bool readings_spend(uint64_t *work_left, uint64_t work, struct outcome *why)
{
    if (work > *work_left)
        return FAIL(why, "5.7.1", "the message can be read in too many ways to be inspected");
    *work_left -= work;
    return true;
}

static bool visit_once(struct readings *readings, const struct mime_part *part)
{
    struct arena scratch = {0};
    const char *key = arena_format(&scratch, "%td %zu %zu %d %d %d %.30s",
                                   part->body.data - readings->message.data, part->body.length,
                                   part->header.length, has_bare_cr(part->header), part->kind,
                                   part->descendants > 0, part->type);
    bool ok = true;

    if (!word_set_has(&readings->seen, key)) {
        word_set_add(&readings->arena, &readings->seen, arena_string(&readings->arena, key));
        ok = readings->visit(readings->context, &scratch, part);
    }
    arena_free(&scratch);
    return ok;
}

static bool take_reading(struct readings *readings, unsigned reading, struct outcome *why)
{
    struct arena arena = {0};
    struct mime_parts parts = mime_split(&arena, readings->message, reading);
    bool ok = readings_spend(readings->work_left, readings->message.length, why);

    readings->is_taken[reading] = true;
    readings->doubts |= parts.doubts;
    for (size_t i = 0; ok && i < parts.count; i++)
        ok = readings_spend(readings->work_left, HEADER_WEIGHT * parts.items[i].header.length,
                            why) &&
             visit_once(readings, &parts.items[i]);
    arena_free(&arena);
    return ok;
}

/* A combination of the open choices that has not been taken yet. */
static bool find_next(const struct readings *readings, unsigned *reading)
{
    for (*reading = 0; *reading <= readings->doubts; ++*reading) {
        unsigned boundary = *reading & READ_ANY_BOUNDARY;

        if ((*reading & ~readings->doubts) != 0 || (boundary & (boundary - 1)) != 0)
            continue;
        if (!readings->is_taken[*reading])
            return true;
    }
    return false;
}

bool readings_visit(struct bytes message, part_visitor *visit, void *context, uint64_t *work_left,
                    struct outcome *why)
{
    struct readings readings = {message, visit, context};
    unsigned reading;
    bool ok = true;

    readings.work_left = work_left;
    while (ok && find_next(&readings, &reading))
        ok = take_reading(&readings, reading, why);
    arena_free(&readings.arena);
    return ok;
}

struct encodings readings_encodings(struct arena *arena, const struct mime_part *part)
{
    struct encodings found = {0};
    struct bytes rest = part->header;
    struct field field;
    size_t count = 0;

    while (header_take(&rest, &field)) {
        if (!bytes_equal_nocase(field.name, "Content-Transfer-Encoding"))
            continue;

        const char *value = decode_text(arena, field_text(arena, &field));
        const char *line = arena_format(arena, "Content-Transfer-Encoding: %s\n", value);
        bool is_plain = equal_nocase(value, "base64") || equal_nocase(value, "quoted-printable");

        found.has[TRANSFER_BASE64] |= strcasestr(value, "base64") != NULL;
        found.has[TRANSFER_QUOTED] |= strcasestr(value, "quoted-printable") != NULL;
        found.has[TRANSFER_UUENCODE] |= strcasestr(value, "uue") != NULL;
        if (!is_plain || !equal_nocase(bytes_with_lf(arena, field.raw), line))
            found.has[TRANSFER_NONE] = true;
        count++;
    }
    if (count != 1)
        found.has[TRANSFER_NONE] = true;

    if (found.has[TRANSFER_BASE64] && !transfer_is_clean_base64(part->body))
        found.has[TRANSFER_BASE64_RUN_ON] = found.has[TRANSFER_JOINED] = found.has[TRANSFER_NONE] =
            true;
    if (found.has[TRANSFER_QUOTED] && !transfer_is_clean_quoted(part->body))
        found.has[TRANSFER_QUOTED_LOOSE] = true;
    return found;
}
