/*
 * Netstrings, such as "3:abc,", of bytes, strings, numbers and lists. Each reading function takes
 * one from the front of *rest, and is false if what stands there is malformed or not yet whole.
 */
#pragma once

#include "mime/base/text.h"

void netstring_add(struct text *frame, struct bytes word);
void netstring_add_string(struct text *frame, const char *string);
void netstring_add_number(struct text *frame, uint64_t number);

/* A number, and then that many strings. */
void netstring_add_list(struct text *frame, const struct strings *list);

bool netstring_take(struct bytes *rest, struct bytes *word);
bool netstring_take_string(struct arena *arena, struct bytes *rest, const char **string);
bool netstring_take_number(struct bytes *rest, uint64_t *number);
bool netstring_take_list(struct arena *arena, struct bytes *rest, struct strings *list);
