/* Who has which address, and who sends mail on to whom. */
#pragma once

#include "lda/commands/check/findings.h"
#include "lda/delivery/delivery.h"

struct address_graph {
    struct {
        struct graph_node *items;
        size_t count;
    } nodes;
    struct {
        struct graph_name *items;
        size_t count;
    } names;
};

/* Copies what it keeps. */
void graph_add(struct check *check, struct address_graph *network, const struct delivery *delivery);

/* Finds addresses that several entries have, and loops. */
void graph_check(struct check *check, struct address_graph *network);
