/* Who has which address, and who sends mail on to whom. */
#pragma once

#include "lda/check/findings.h"
#include "lda/deliver/delivery.h"

struct network {
    struct {
        struct network_node *items;
        size_t count;
    } nodes;
    struct {
        struct network_name *items;
        size_t count;
    } names;
};

/* Copies what it keeps. */
void network_add(struct check *check, struct network *network, const struct delivery *delivery);

/* Finds addresses that several entries have, and loops. */
void network_check(struct check *check, struct network *network);
