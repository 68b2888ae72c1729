/* Each allocation is its own malloc(3) block, so that sanitizers see every overrun. */
#include "mime/base/arena.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static _Noreturn void out_of_memory(void)
{
    errno = ENOMEM;
    abort();
}

void *arena_resize(struct arena *arena, void *memory, size_t size)
{
    struct arena_block *block = memory != NULL ? (struct arena_block *)memory - 1 : NULL;

    if (size > SIZE_MAX / 2)
        out_of_memory();
    if (block != NULL) {
        if (block->previous != NULL)
            block->previous->next = block->next;
        else
            arena->blocks = block->next;
        if (block->next != NULL)
            block->next->previous = block->previous;
    }
    block = realloc(block, sizeof *block + size);
    if (block == NULL)
        out_of_memory();
    *block = (struct arena_block){.next = arena->blocks};
    if (block->next != NULL)
        block->next->previous = block;
    arena->blocks = block;
    return block + 1;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    return memset(arena_resize(arena, NULL, size), 0, size);
}

void arena_free(struct arena *arena)
{
    while (arena->blocks != NULL) {
        struct arena_block *next = arena->blocks->next;

        free(arena->blocks);
        arena->blocks = next;
    }
}

void *arena_extend(struct arena *arena, void *items, size_t count, size_t item_size)
{
    /* The capacity is the next power of two, so it needs no member of its own. */
    if ((count & (count - 1)) == 0)
        items = arena_resize(arena, items, (count == 0 ? 1 : 2 * count) * item_size);
    memset((char *)items + count * item_size, 0, item_size);
    return items;
}

char *arena_copy(struct arena *arena, const char *data, size_t length)
{
    char *copy = arena_resize(arena, NULL, length + 1);

    if (length > 0)
        memcpy(copy, data, length);
    copy[length] = '\0';
    return copy;
}

char *arena_string(struct arena *arena, const char *string)
{
    return arena_copy(arena, string, strlen(string));
}

char *arena_vformat(struct arena *arena, const char *format, va_list arguments)
{
    char short_string[256]; /* so that most strings are formatted only once */
    va_list first;

    va_copy(first, arguments);
    int length = vsnprintf(short_string, sizeof short_string, format, first);
    va_end(first);
    if (length < 0)
        out_of_memory();
    if ((size_t)length < sizeof short_string)
        return arena_copy(arena, short_string, (size_t)length);

    char *string = arena_resize(arena, NULL, (size_t)length + 1);
    vsnprintf(string, (size_t)length + 1, format, arguments);
    return string;
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *string = arena_vformat(arena, format, arguments);
    va_end(arguments);
    return string;
}
