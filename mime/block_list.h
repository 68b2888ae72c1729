/*
 * A list of blocked media types and globs: whether it has a type under any of that type's names,
 * and whether the installed libmagic can enforce it. If it cannot, mail defers.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

/* The first of these types that the list has, or NULL. */
const char *block_list_find(struct arena *arena, const struct strings *blocked,
                            const struct strings *types);

/* Shows libmagic a sample of each common type on the list. 4.3.5 if one would get through. */
bool block_list_check(const struct strings *blocked, struct outcome *why);
