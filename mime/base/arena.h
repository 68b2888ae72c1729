/*
 * The one way to own memory: everything allocated for a job is freed with its arena.
 * Allocation cannot fail. When memory runs out the process aborts, which defers the message.
 */
#pragma once

#include <stdarg.h>
#include <stddef.h>

#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* In front of each allocation. A module adds to its caller's arena, so this is interface. */
struct arena_block {
    _Alignas(max_align_t) struct arena_block *next;
    struct arena_block *previous;
};

/* A zeroed arena is ready for use. */
struct arena {
    struct arena_block *blocks;
};

/* Returns zeroed memory. */
void *arena_alloc(struct arena *arena, size_t size);

/* Like realloc(3), for memory of this arena or NULL. */
void *arena_resize(struct arena *arena, void *memory, size_t size);

void arena_free(struct arena *arena);

/* Copies the bytes and adds a NUL. */
char *arena_copy(struct arena *arena, const char *data, size_t length);
char *arena_string(struct arena *arena, const char *string);
char *arena_format(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
char *arena_vformat(struct arena *arena, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/*
 * A list is any struct with the members "items" and "count". PUSH appends a zeroed item and
 * returns its address, which holds until the next PUSH.
 */
void *arena_extend(struct arena *arena, void *items, size_t count, size_t item_size);

#define PUSH(arena, list)                                                                       \
    ((list)->items =                                                                            \
         arena_extend(arena, (list)->items, (list)->count, sizeof(__typeof__(*(list)->items))), \
     &(list)->items[(list)->count++])

/* NOLINTBEGIN(bugprone-macro-parentheses): "item" is a name being declared. */
#define EACH(item, list)                                     \
    for (__typeof__((list)->items[0]) *item = (list)->items; \
         item != NULL && item < (list)->items + (list)->count; item++)

#define EACH_ROW(row, table) \
    for (__typeof__((table)[0]) *row = (table); row < (table) + COUNT(table); row++)
/* NOLINTEND(bugprone-macro-parentheses) */
