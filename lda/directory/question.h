/*
 * One question that an expansion puts to the source, and what its answers have shown so far. It
 * only keeps the tally, and cannot fail.
 */
#pragma once

#include "lda/directory/roster.h"
#include "lda/directory/source.h"

struct question {
    struct roster *roster;
    void (*hear)(struct question *question, struct arena *scratch, const struct member *member);
    struct word_set asked;
    struct word_set answered;
    struct word_set shared; /* the values that several recipients have */
    struct word_set claims; /* each value, alone and with the address of each who has it */
};

/* Reads each entry as a member, and hands it to hear(). */
struct visitor question_visitor(struct question *question);

void question_mark_answered(struct question *question, const char *value);
bool question_is_answered(const struct question *question, const char *value);
struct strings question_unanswered(const struct question *question, const struct strings *values);
