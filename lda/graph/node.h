/*
 * What an entry is, from its settings alone: the one answer for routing, groups, reports, the
 * policy socket and "check". It asks the directory nothing, and cannot fail.
 */
#pragma once

#include "lda/directory/recipient.h"

enum graph_kind {
    GRAPH_UNKNOWN, /* no entry has the address */
    GRAPH_OUTSIDE, /* another mail host serves it */
    GRAPH_MAILBOX, /* mail ends here, though it may go on as well */
    GRAPH_ALIAS,   /* mail is only routed or forwarded */
    GRAPH_LIST,
};

struct graph_node {
    enum graph_kind kind;
    const char *key;         /* the entry's DN */
    struct strings next;     /* its routing address, or else its forwards and members */
    const char *sole_target; /* if all that it does is pass mail to one target; else NULL */
    bool is_local;           /* it is neither on another host nor routed to another address */
    bool keeps_copy;         /* in a mailbox on this host */
    bool has_own_rules;      /* its delivery may do more than pass mail on, or may refuse that */
    bool is_alias_domain;    /* it is "@alias.test", and its sole target is another domain */
};

struct graph_node graph_node_of(struct arena *arena, const struct config *config,
                                const struct recipient *recipient);
