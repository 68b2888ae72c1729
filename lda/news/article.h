/*
 * Turns the header of a mail into that of a news article (RFC 5536, and RFC 5537 section 3.10).
 * It never fails: a field that a server would refuse is replaced or left out.
 */
#pragma once

#include <time.h>

#include "mime/header.h"

/* Its value is the host that posted the article, which must not post it again. */
#define ARTICLE_GATEWAY_FIELD "X-Doorstep-Gateway"

/* Its value tells a retry from another article with the same Message-ID. */
#define ARTICLE_OWN_ID_FIELD "X-Doorstep-Id"

struct article {
    const struct header *mail;
    const struct strings *groups;
    const char *hostname;
    const char *sender;     /* stands in for an author that a server would refuse */
    const char *postmaster; /* stands in for such a sender */
    const char *own_id;     /* stands in for the mail's Message-ID; the same on every attempt */
    time_t arrival;
    bool is_dated_today; /* set once a server has refused the mail's date */
};

/* The mail's Message-ID if a news server would take it, else the article's own. */
const char *article_id(struct arena *arena, const struct article *article);

/* The first that INN takes of: the mail's From, an address in it, the sender, the postmaster. */
const char *author_choose(struct arena *arena, const struct article *article);

/* The header has LF for line ends, and no empty line after it. */
struct bytes article_header(struct arena *arena, const struct article *article, const char *id);
