/*
 * Who has which address, and who sends mail on to whom. What is wrong with that is reported as a
 * fault of the check.
 */
#pragma once

#include "lda/commands/check/findings.h"
#include "lda/directory/recipient.h"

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
void graph_add(struct check *check, struct address_graph *network,
               const struct recipient *recipient);

/* Finds addresses that several entries have, and loops. */
void graph_check(struct check *check, struct address_graph *network);
