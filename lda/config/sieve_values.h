/*
 * The kinds of value that only Sieve's keys have. Like those of value.h, a parser says what is
 * wrong with the value, and its caller says where the value stands.
 */
#pragma once

#include "lda/config/value.h"

enum program_users { PROGRAMS_FOR_ALL, PROGRAMS_FOR_SITE };
enum program_line_end { PROGRAM_CRLF, PROGRAM_LF };

/* A piece of a header field. */
struct field_pattern {
    const char *field; /* NULL if the key is not set */
    const char *regex; /* POSIX extended, and its first group is the piece; NULL for all of it */
};

enum verdict_type { VERDICT_SCORE, VERDICT_STRLEN, VERDICT_TEXT };

/* How a spam or virus scanner writes its verdict. */
struct scanner_settings {
    struct field_pattern status;
    enum verdict_type type;
    double max_value;
    struct field_pattern max;
    struct pairs texts; /* each name is a number from 0 to 10 */
};

/* The key that status_header needs beside it and lacks, or NULL. */
const char *scanner_missing_key(const struct scanner_settings *settings);

/* Paths and templates, for a "struct strings". A leading "~" stays, as in value_template(). */
value_parser value_script_places;

/* Whether one of those differs from entry to entry. */
bool script_place_is_template(const char *place);

/* "NAME=VALUE, NAME=VALUE", for a "struct pairs". */
value_parser value_pairs;
value_parser value_special_uses; /* each name gets a backslash in front */
value_parser value_verdicts;

value_parser value_field_pattern; /* "FIELD" or "FIELD: REGEX" */
value_parser value_score;         /* a double above 0 */

/* A decimal number such as -3.2, in any locale. */
bool score_read(struct bytes text, double *score);
