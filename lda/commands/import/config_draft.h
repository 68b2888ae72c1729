/*
 * The configuration that an import writes, and the list of what it could not carry over.
 * Nothing here fails: a value that a file cannot hold becomes an item of that list.
 */
#pragma once

#include "mime/base/text.h"

enum harm {
    HARM_DIFFERENCE, /* something is different, and mail is still where its reader looks */
    HARM_TO_MAIL,    /* mail would be misplaced, refused or lost */
    HARM_AS_PRINTED, /* the same, but a configuration that is written by hand may avoid it */
};

struct loss {
    enum harm harm;
    const char *setting;     /* Dovecot's; one printable line */
    const char *consequence; /* likewise */
};

struct draft_line {
    const char *key; /* "section.key" */
    const char *value;
    const char *comment;
};

struct draft {
    struct arena *arena;
    struct {
        struct draft_line *items;
        size_t count;
    } lines;
    struct {
        struct loss *items;
        size_t count;
    } losses;
    struct strings steps; /* lines that say what is left to do by hand */
};

/* A NULL value sets nothing. The comment says where the value came from. */
void draft_set(struct draft *draft, const char *key, const char *value, const char *comment);

/* The same for a list with commas. "if_empty" may be NULL. No item may hold one of "barred". */
void draft_set_list(struct draft *draft, const char *key, const struct strings *items,
                    const char *barred, const char *if_empty, const char *comment);

void draft_lose(struct draft *draft, enum harm harm, const char *setting, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* A sentence, and the lines to type, with "\n" between them. */
void draft_step(struct draft *draft, const char *prose, const char *lines);

size_t draft_harm_to_mail(const struct draft *draft);

/* Each line as SECTION.KEY=VALUE. */
struct strings draft_overrides(const struct draft *draft);

/* The losses and the steps with "margin" before each line, or "" if there are none. */
const char *draft_losses_text(const struct draft *draft, const char *margin);

/* The whole file. */
const char *draft_text(const struct draft *draft, const char *title);
