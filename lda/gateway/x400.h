/*
 * Reads and writes X.400 O/R addresses: "C=it; ADMD=garr; S=Rossi;" or "/C=it/A=garr/S=Rossi".
 * A malformed one fails with 5.1.3 and the place of the fault.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

#define X400_NET "DD.Dnet"
#define X400_MAIL11 "DD.Mail-11"
#define X400_RFC822 "DD.RFC-822"

struct x400_attribute {
    const char *key;   /* in its long form */
    const char *value; /* still encoded */
};

struct x400 {
    struct x400_attribute *items;
    size_t count;
};

enum x400_notation { X400_SPACED, X400_SEMICOLONS, X400_SLASHES };

/* Whether a text starts like an X.400 address, and so is not meant as any other kind. */
bool x400_starts(const char *text);

/* An address needs a country, unless it has the attribute X400_MAIL11. */
bool x400_read(struct arena *arena, const char *text, struct x400 *address, struct outcome *why);
const char *x400_text(struct arena *arena, const struct x400 *address, enum x400_notation notation);

/* The first value of this key, or NULL. */
const char *x400_value(const struct x400 *address, const char *key);

/* Whether the address has every attribute of the domain. */
bool x400_is_within(const struct x400 *address, const struct x400 *domain);
