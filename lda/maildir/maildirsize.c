#include "lda/maildir/maildirsize.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "lda/maildir/tmp.h"
#include "lda/system/file.h"

#define NAME "maildirsize"

/* It exists from before a message is stored until that is in maildirsize. */
#define PENDING "maildirsize.pending"

/* maildirquota(7) has a longer file rebuilt. */
enum { LONGEST = 5119 };

static bool parse_limits(struct bytes line, struct usage *limit)
{
    struct bytes item;
    uint64_t number;

    *limit = (struct usage){0};
    while (bytes_cut(&line, ',', &item)) {
        if (!bytes_take_number(&item, &number))
            return false;
        if (bytes_equal_nocase(item, "S"))
            limit->bytes = number;
        else if (bytes_equal_nocase(item, "C"))
            limit->messages = number;
        else
            return false;
    }
    return true;
}

static bool add_signed(struct bytes *line, int64_t *sum)
{
    uint64_t number;

    *line = bytes_trim(*line);

    bool is_negative = bytes_have_prefix(*line, "-");
    *line = bytes_from(*line, is_negative);
    if (!bytes_take_number(line, &number))
        return false;
    if (is_negative)
        return !__builtin_sub_overflow(*sum, number, sum);
    return !__builtin_add_overflow(*sum, number, sum);
}

bool maildirsize_parse(struct bytes content, struct usage *limit, struct usage *used)
{
    int64_t bytes = 0, messages = 0;
    struct bytes line;

    if (content.length == 0 || content.data[content.length - 1] != '\n')
        return false;
    bytes_cut(&content, '\n', &line);
    if (!parse_limits(bytes_trim(line), limit) || content.length == 0)
        return false;
    while (bytes_cut(&content, '\n', &line))
        if (!add_signed(&line, &bytes) || !add_signed(&line, &messages) || line.length > 0)
            return false;
    *used = (struct usage){(uint64_t)bytes, (uint64_t)messages};
    return bytes >= 0 && messages >= 0;
}

bool maildirsize_read(const struct tree *control, struct usage limit, struct usage *used)
{
    struct text content = text_new(control->arena);
    struct outcome ignored;
    struct stat pending;
    struct usage stated;

    if (!tree_examine(control, PENDING, &pending, &ignored) || pending.st_nlink > 0)
        return false;
    if (!tree_read_file(control, NAME, LONGEST, &content, NULL, &ignored))
        return false;
    if (!maildirsize_parse(text_bytes(&content), &stated, used))
        return false;
    return stated.bytes == limit.bytes && stated.messages == limit.messages;
}

bool maildirsize_write(const struct tree *control, struct usage limit, struct usage used,
                       struct outcome *why)
{
    struct text content = text_new(control->arena);

    if (limit.bytes > 0)
        text_format(&content, "%" PRIu64 "S", limit.bytes);
    if (limit.bytes > 0 && limit.messages > 0)
        text_add_char(&content, ',');
    if (limit.messages > 0)
        text_format(&content, "%" PRIu64 "C", limit.messages);
    text_format(&content, "\n%" PRIu64 " %" PRIu64 "\n", used.bytes, used.messages);
    if (!tmp_replace_file(control, NAME, text_bytes(&content), 0, why))
        return false;
    unlinkat(control->fd, PENDING, 0);
    return true;
}

bool maildirsize_expect(const struct tree *control, struct outcome *why)
{
    return tree_touch(control, PENDING, why);
}

bool maildirsize_add(const struct tree *control, uint64_t size, struct outcome *why)
{
    const char *path = tree_path(control, NAME);
    const char *line = arena_format(control->arena, "%" PRIu64 " 1\n", size);
    int fd;
    bool ok = tree_open_file(control, NAME, O_WRONLY | O_APPEND, &fd, why);

    if (!ok && why->error == ENOENT)
        return true;
    ok = ok && file_write(fd, bytes_of(line), path, why) && file_close(&fd, path, why);
    file_drop(&fd);
    /* Without maildirsize, the next delivery counts. */
    unlinkat(control->fd, ok ? PENDING : NAME, 0);
    return ok;
}
