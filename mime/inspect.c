#include "mime/inspect.h"

#include <fnmatch.h>
#include <string.h>

#include "mime/block_list.h"
#include "mime/parameters.h"
#include "mime/readings.h"
#include "mime/sniff.h"
#include "mime/tnef.h"

enum {
    DEPTH_LIMIT = 50,
    PART_LIMIT = 5000,
    SMALLEST = 4,     /* libmagic takes less than this for binary data, even a lone line end */
    SAMPLE = 1 << 20, /* libmagic gets this much of a part's start */
    OPENED_LIMIT = 32 << 20,  /* for what is decoded to be opened, with all that it lies in */
    WORK_FACTOR = 32,         /* all readings together may read the message so many times... */
    WORK_ALLOWANCE = 8 << 20, /* ...and this much more */
};

struct inspection {
    struct inventory *inventory;
    struct outcome *why;
    unsigned parts;
    uint64_t work_left;
};

/* A part, or a file that was packed in one. */
struct file {
    struct inspection *inspection;
    const char *name; /* or NULL */
    unsigned depth;
    size_t opened; /* how much was decoded to reach it */
    bool is_guess; /* it may be prose that only starts like a uuencoded file */

    /* What any of its labels says. */
    bool is_message, is_delivery_status, is_text, is_uuencoded;
};

static bool spend(struct inspection *inspection, uint64_t work)
{
    return readings_spend(&inspection->work_left, work, inspection->why);
}

static bool count_part(struct inspection *inspection, unsigned depth)
{
    if (depth > DEPTH_LIMIT || ++inspection->parts > PART_LIMIT)
        return FAIL(inspection->why, "5.7.1",
                    "the message is nested too deeply, or has too many parts, to be inspected");
    return true;
}

static part_visitor read_part;
static bool read_file(struct arena *arena, struct file file, enum transfer_encoding encoding,
                      struct bytes raw);

static bool read_message(struct file whole, struct bytes message)
{
    struct inspection *inspection = whole.inspection;

    return readings_visit(message, read_part, &whole, &inspection->work_left, inspection->why);
}

static bool read_packed(const struct file *container, struct bytes name, struct bytes content,
                        bool is_guess)
{
    struct arena scratch = {0};
    struct file file = {container->inspection, container->name, container->depth + 1,
                        container->opened + content.length, is_guess};

    if (name.length > 0)
        file.name = bytes_string(&scratch, name);

    bool ok = count_part(file.inspection, file.depth) &&
              read_file(&scratch, file, TRANSFER_NONE, content);
    arena_free(&scratch);
    return ok;
}

static bool check_room(struct inspection *inspection, size_t opened)
{
    return opened <= OPENED_LIMIT ||
           FAIL(inspection->why, "5.7.1", "an attachment is too large to be inspected");
}

static bool read_tnef(struct arena *arena, const struct file *file, struct bytes content)
{
    struct inspection *inspection = file->inspection;
    struct tnef_files packed;
    struct outcome fault;

    if (!check_room(inspection, content.length))
        return false;

    bool is_whole = tnef_unpack(arena, content, PART_LIMIT, &packed, &fault);
    EACH (one, &packed)
        if (!read_packed(file, one->name, one->content, false))
            return false;
    if (!is_whole)
        *inspection->why = fault;
    return is_whole;
}

/* Readers disagree on which "begin" starts a file, so each does, even inside another. */
static bool read_uuencoded(const struct file *file, struct bytes text)
{
    struct bytes name, mode;
    bool ok = true;

    while (ok && transfer_find_uuencoded(&text, &name)) {
        struct arena scratch = {0};
        struct bytes rest = text;
        uint64_t number;

        /* In text, only a mode tells it from a sentence. */
        if (!bytes_cut(&name, ' ', &mode))
            continue;
        if (!file->is_uuencoded && (mode.length < 3 || !bytes_take_number(&mode, &number)))
            continue;

        struct bytes content = transfer_take_uuencoded(&scratch, &rest, OPENED_LIMIT + 1);
        ok = spend(file->inspection, text.length - rest.length + content.length) &&
             read_packed(file, name, content, !file->is_uuencoded);
        arena_free(&scratch);
    }
    return ok;
}

/* Python takes each group of fields for a message, which a line that is no field gives a body. */
static bool read_delivery_status(const struct file *file, struct bytes rest)
{
    struct bytes empty_line;
    struct field field;

    do {
        const char *start = rest.data;
        bool has_body = false;

        while (header_take(&rest, &field))
            has_body |= field.name.length == 0;
        if (has_body && !read_message(*file, (struct bytes){start, (size_t)(rest.data - start)}))
            return false;
    } while (bytes_cut(&rest, '\n', &empty_line));
    return true;
}

static bool may_be_message(const struct file *file, const struct strings *types, struct bytes start)
{
    bool is_named_so = file->name != NULL && fnmatch("*.eml", file->name, FNM_CASEFOLD) == 0;

    if (file->is_message)
        return true;
    if (!header_starts(header_skip_preamble(start)))
        return false;
    return is_named_so || strings_have_nocase(types, "message/rfc822") ||
           strings_have_nocase(types, "application/mbox");
}

/* Notes what libmagic takes it for, and then reads what is in it. */
static bool read_file(struct arena *arena, struct file file, enum transfer_encoding encoding,
                      struct bytes raw)
{
    struct inspection *inspection = file.inspection;
    struct bytes content = transfer_decode(arena, encoding, raw, SAMPLE);
    struct strings types = {0};

    if (content.length >= SMALLEST && !sniff_media_types(arena, content, &types, inspection->why))
        return false;
    EACH (type, &types) {
        if (file.is_guess && strcmp(*type, SNIFF_UNKNOWN) == 0)
            continue;
        if (!inventory_add(inspection->inventory, *type, file.name, inspection->why))
            return false;
        file.is_text |= bytes_have_prefix(bytes_of(*type), "text/");
    }

    bool is_tnef = tnef_starts(content), is_message = may_be_message(&file, &types, content);
    if (!is_tnef && !is_message && !file.is_text)
        return true;

    bool has_limit = encoding != TRANSFER_NONE && !file.is_text;
    if (content.length == SAMPLE)
        content = transfer_decode(arena, encoding, raw, has_limit ? OPENED_LIMIT + 1 : SIZE_MAX);
    if (encoding != TRANSFER_NONE)
        file.opened += content.length;
    if (file.is_text && !read_uuencoded(&file, content))
        return false;
    if (!is_tnef && !is_message)
        return true;
    if (!check_room(inspection, file.opened))
        return false;
    if (is_tnef && !read_tnef(arena, &file, content))
        return false;
    file.depth++;
    if (file.is_delivery_status && !read_delivery_status(&file, content))
        return false;
    return !is_message || read_message(file, header_skip_preamble(content));
}

/* Some programs decode a multipart before they look for its parts. */
static bool read_encoded_multipart(struct arena *arena, struct file file,
                                   enum transfer_encoding encoding, const struct mime_part *part)
{
    struct text message = text_new(arena);
    struct bytes header = part->header;
    struct field field;

    while (header_take(&header, &field))
        if (bytes_equal_nocase(field.name, "Content-Type"))
            text_add_bytes(&message, field.raw);
    text_add_char(&message, '\n');
    text_add_bytes(&message, transfer_decode(arena, encoding, part->body, OPENED_LIMIT));
    file.opened += message.length;
    return check_room(file.inspection, file.opened) && read_message(file, text_bytes(&message));
}

static bool read_label(struct arena *arena, struct file *file, const char *field)
{
    struct inspection *inspection = file->inspection;
    const char *type = parameters_type(arena, field);

    file->is_message |= bytes_have_prefix_nocase(bytes_of(type), "message/");
    file->is_delivery_status |= equal_nocase(type, "message/delivery-status");
    file->is_text |= equal_nocase(type, "text/plain");
    if (strchr(type, '/') != NULL &&
        !inventory_add(inspection->inventory, type, file->name, inspection->why))
        return false;
    if (!equal_nocase(type, "message/partial"))
        return true;

    /* RFC 2046 section 5.2.2: a later fragment may start anywhere in a part. */
    struct strings numbers = parameters_named(arena, field, "number");
    struct strings literal = parameters_literal(arena, field, "number");
    strings_add_all(arena, &numbers, &literal);
    EACH (number, &numbers)
        if (strcmp(*number, "1") != 0)
            return FAIL(inspection->why, "5.7.1", "a fragment of a message cannot be inspected");
    return true;
}

static bool read_header(struct arena *arena, struct file *file, const struct mime_part *part)
{
    struct inspection *inspection = file->inspection;
    struct bytes rest = part->header;
    struct field field;

    if (!count_part(inspection, file->depth))
        return false;
    file->name = mime_parameter(arena, part->header, "Content-Disposition", "filename");
    if (file->name == NULL)
        file->name = mime_parameter(arena, part->header, "Content-Type", "name");
    for (size_t size = 0; header_take(&rest, &field);) {
        if (bytes_have_prefix_nocase(field.name, "Content-"))
            size += field.raw.length;
        if (size > MIME_FIELD_LIMIT)
            return FAIL(inspection->why, "5.7.1",
                        "the message has too long a field to be inspected");
        if (bytes_equal_nocase(field.name, "Content-Type") &&
            !read_label(arena, file, field_text(arena, &field)))
            return false;
    }
    return read_label(arena, file, part->type);
}

static bool read_part(void *context, struct arena *arena, const struct mime_part *part)
{
    const struct file *whole = context;
    struct file file = {whole->inspection, NULL, whole->depth + part->depth, whole->opened};
    bool is_multipart = part->kind == PART_MULTIPART, ok = true;

    if (!read_header(arena, &file, part))
        return false;

    struct encodings encodings = readings_encodings(arena, part);
    file.is_uuencoded = encodings.has[TRANSFER_UUENCODE];
    file.is_text |= file.is_uuencoded || is_multipart;
    /* Dovecot and Python do not decode an attached message. */
    if (file.is_message && encodings.has[TRANSFER_QUOTED])
        encodings.has[TRANSFER_NONE] = true;
    if (part->descendants > 0 && !file.is_uuencoded)
        encodings.has[TRANSFER_NONE] = false;
    if (part->descendants > 0)
        ok = read_uuencoded(&file, part->prologue) && read_uuencoded(&file, part->epilogue);
    for (enum transfer_encoding encoding = 0; ok && encoding < TRANSFER_ENCODINGS; encoding++) {
        struct arena scratch = {0};

        if (!encodings.has[encoding])
            continue;
        if (!spend(file.inspection, part->body.length))
            return false;
        if (is_multipart && encoding != TRANSFER_NONE)
            ok = read_encoded_multipart(&scratch, file, encoding, part);
        else
            ok = read_file(&scratch, file, encoding, part->body);
        arena_free(&scratch);
    }
    return ok;
}

static bool find_types(const struct content *content, struct inventory *inventory,
                       struct outcome *why)
{
    struct inspection inspection = {inventory, why, 0,
                                    WORK_FACTOR * content->size + WORK_ALLOWANCE};
    struct bytes message;

    if (!content_map(content, &message, why))
        return false;
    inventory->count = 0;

    bool ok = read_message((struct file){&inspection}, message);
    content_unmap(content, message);
    if (!ok && !outcome_is_permanent(why))
        return false;
    if (!ok)
        inventory->obstacle = *why;
    inventory->is_complete = true;
    return true;
}

bool inspect_message(const struct content *content, struct inventory *inventory,
                     const struct strings *blocked, struct outcome *why)
{
    if (!block_list_check(blocked, why))
        return false;
    if (!inventory->is_complete && !find_types(content, inventory, why))
        return false;
    return inventory_judge(inventory, blocked, why);
}
