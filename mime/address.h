/*
 * Single addresses, as they stand in an envelope (RFC 5321 section 4.1.2, RFC 6531).
 * Nothing here fails: any string can be split, and address_is_valid() judges it.
 */
#pragma once

#include "mime/base/text.h"

struct address {
    const char *local;  /* without quoting */
    const char *domain; /* NULL if there is no '@' */
};

/* Takes anything: brackets and a source route are removed, and missing quotes are forgiven. */
struct address address_split(struct arena *arena, const char *string);

/* Quotes the local part if it needs that. */
char *address_join(struct arena *arena, struct address address);

/* address_join() of address_split(). */
char *address_canonical(struct arena *arena, const char *string);

/* Whether mail can be sent to it: one printable local part, '@', and one domain. */
bool address_is_valid(const char *string);
bool domain_is_valid(const char *domain);

/* What an atom may hold besides letters and digits: RFC 5322 section 3.2.3. */
#define ATOM_PUNCTUATION "!#$%&'*+-/=?^_`{|}~"

/* Whether it is words joined by single dots. A word is letters, digits, UTF-8 and "punctuation". */
bool is_dot_string(const char *string, const char *punctuation);

/* The text after the last '@', or "". */
const char *address_domain(const char *string);

/* Splits "joe+lists" at the first delimiter. Returns the detail, or NULL if there is none. */
const char *address_take_detail(struct arena *arena, struct address *address,
                                const char *delimiters);

/* An address of any kind, as in ORCPT and Original-Recipient. */
struct typed_address {
    const char *type;
    const char *address;
};

/* Type "rfc822", or "utf-8" outside ASCII (RFC 6533 section 3). */
struct typed_address address_with_type(const char *address);
bool typed_address_is_internet(struct typed_address typed);
