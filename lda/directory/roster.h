/*
 * The state of one expansion: who has been seen, who gets the mail, and what is still to be asked.
 * It asks the directory nothing itself, and cannot fail; level.c does the asking.
 */
#pragma once

#include "lda/directory/member.h"
#include "mime/base/word_set.h"

/* An address that gets the mail, unless it turns out to be a group's. */
struct candidate {
    const char *address;  /* NULL for an entry without one */
    struct strings names; /* as member_names() */
};

/* What is to be asked next. Asking for a whole level of groups at once saves round trips. */
struct level {
    struct strings addresses, logins, dns, urls;
    struct strings groups; /* the names to look for in member_of */
    struct {
        struct candidate *items;
        size_t count;
    } candidates;
};

struct roster {
    struct arena *arena;
    const struct config *config;
    const struct recipient *top; /* the entry that is being expanded */
    const char *top_key;
    const char *domain;
    struct expansion *result;

    size_t setting;      /* whose list is being filled: SETTING_FORWARD or SETTING_MEMBERS */
    bool is_first_level; /* the targets are the top entry's own */
    struct level next;
    struct word_set targets; /* all that have been in a level */
    struct word_set entries; /* the keys of those that have been dealt with */
    struct word_set given;   /* the addresses in the result */
    struct word_set reached; /* every address of those that get the mail */
    struct equations
        aliases; /* each with the address that it leads to; see roster_give_aliases() */
};

/* Puts a member or forward into the next level, unless it has been in one. */
void roster_ask(struct roster *roster, const char *target);

/* Adds an address to the result, once. */
void roster_give(struct roster *roster, const char *address);

/* The same for an address that no entry has, unless member_of shows it to be a group. */
void roster_offer(struct roster *roster, const char *address);

/* Deals with an entry, once. "written" is the address that named it, or NULL. */
void roster_take(struct roster *roster, const struct member *member, const char *written);

/* Last of all: gives the mail to each alias whose target does not get it anyway. */
void roster_give_aliases(struct roster *roster);

/* Note what is passed over: a value that leads nowhere, and an entry that takes no mail. */
void roster_fault(struct roster *roster, const char *target, const char *complaint);
void roster_note(struct roster *roster, const char *dn, const char *complaint);
