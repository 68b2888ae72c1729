/*
 * The lookup order: which searches are made for a recipient's names, and in what order. To add a
 * step, write a function in lookup_order.c and give it a row in "steps" there.
 * It fails only if the module for Unicode domains cannot be loaded.
 */
#pragma once

#include "lda/directory/directory.h"

/* What the MTA called the recipient. Any of them may be NULL. */
struct recipient_name {
    const char *address;
    const char *login;

    /* These two are not looked up, but the MTA may have left the detail on them. */
    const char *final;
    const char *received_as;
};

/* One way to read a local part: "mary-ann+shop" is also the name "mary-ann" with a detail. */
struct reading {
    const char *name;
    const char *detail; /* or NULL */
    char delimiter;
};

struct readings {
    struct reading *items;
    size_t count;
};

/* The whole local part first, and then ever shorter names. */
struct readings readings_of(struct arena *arena, const char *local, const char *delimiters);

/* Adds the searches for the name's address and login. */
bool lookup_order(struct arena *arena, const struct config *config, struct recipient_name name,
                  struct searches *searches, struct outcome *why);
