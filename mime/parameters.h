/*
 * Content-Type and Content-Disposition: a type and its parameters (RFC 2045 and RFC 2231). GMime
 * loses part of a file name that is written as several encoded words, so they are read here, with
 * the C library alone. It never fails: what is no parameter is skipped.
 */
#pragma once

#include "mime/base/text.h"

/* What comes before the parameters, such as "text/plain" or "attachment"; or "". */
const char *parameters_type(struct arena *arena, const char *value);

/*
 * Every value of a parameter in an unfolded field, as valid UTF-8. Sections are joined, and
 * encoded words are decoded although RFC 2047 forbids them here. The RFC 2231 form comes first.
 */
struct strings parameters_named(struct arena *arena, const char *value, const char *name);

/*
 * The same, but encoded words stay, and a value need not be UTF-8. A strict value is one token or
 * one quoted string, and may be missing.
 */
struct strings parameters_undecoded(struct arena *arena, const char *value, const char *name,
                                    bool is_strict);

/* The values that a program finds which only cuts at semicolons, and takes quotes or <> off. */
struct strings parameters_literal(struct arena *arena, const char *value, const char *name);
