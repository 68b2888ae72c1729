/* Bytes with a length, lists of strings, and the one way to build a string. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "mime/base/arena.h"

/* A view of memory that someone else owns. It may hold NUL. */
struct bytes {
    const char *data;
    size_t length;
};

/* For printf's "%.*s". */
#define BYTES_ARGS(bytes) (int)(bytes).length, (bytes).data

struct bytes bytes_of(const char *string);
struct bytes bytes_from(struct bytes bytes, size_t offset);
struct bytes bytes_trim(struct bytes bytes);
char *bytes_string(struct arena *arena, struct bytes bytes);

/* Text as an editor saved it, without a byte-order mark and with LF for line ends. */
char *bytes_with_lf(struct arena *arena, struct bytes text);
bool bytes_contain(struct bytes bytes, char byte);

bool bytes_equal(struct bytes bytes, const char *word);
bool bytes_have_prefix(struct bytes bytes, const char *prefix);

/* Throughout, "nocase" means that the case of ASCII letters is ignored. */
bool bytes_equal_nocase(struct bytes bytes, const char *word);
bool bytes_have_prefix_nocase(struct bytes bytes, const char *prefix);

/* Takes from *rest what comes before the next separator. False when *rest is empty. */
bool bytes_cut(struct bytes *rest, char separator, struct bytes *piece);

/* Takes the decimal digits at the front of *rest. False if there are none, or on overflow. */
bool bytes_take_number(struct bytes *rest, uint64_t *number);

/* The value of a hexadecimal digit, or -1. */
int hex_value(char digit);

/* The byte spelled by the two hexadecimal digits at the front of a string, or -1. */
int hex_byte(const char *digits);

/* A growing string. "data" is always NUL-terminated. */
struct text {
    struct arena *arena;
    char *data;
    size_t length;
    size_t capacity;
};

struct text text_new(struct arena *arena);
struct bytes text_bytes(const struct text *text);
void text_add(struct text *text, const char *string);
void text_add_char(struct text *text, char byte);
void text_add_bytes(struct text *text, struct bytes bytes);
void text_format(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);

/* Appends the bytes, with a backslash in front of each that is one of "specials". */
void text_add_escaped(struct text *text, struct bytes bytes, const char *specials);

/* Returns room for more bytes at the end. text_set_length() then says how many there are. */
char *text_reserve(struct text *text, size_t room);
void text_set_length(struct text *text, size_t length);

struct strings {
    const char **items;
    size_t count;
};

void strings_add(struct arena *arena, struct strings *list, const char *string);
void strings_add_all(struct arena *arena, struct strings *list, const struct strings *more);

bool strings_have_nocase(const struct strings *list, const char *string);

/* Splits at any of the separators and leaves out empty pieces. */
struct strings strings_split(struct arena *arena, const char *string, const char *separators);
char *strings_join(struct arena *arena, const struct strings *list, const char *separator);

/* As an array that ends with NULL, for functions that take one and leave it as it is. */
char **strings_terminated(struct arena *arena, const struct strings *list);

struct pair {
    const char *name;
    const char *value;
};

struct pairs {
    struct pair *items;
    size_t count;
};

/* Either may be NULL, which equals only NULL. */
bool equal_nocase(const char *a, const char *b);
char *lower_case(struct arena *arena, const char *string);
