/*
 * Looks up a level of a walk where the entries are, many ways in each search, and by the same
 * lookup order as a delivery. A way that leads nowhere is passed over. A search that fails is a
 * deferral.
 */
#pragma once

#include "lda/directory/source.h"
#include "lda/graph/node.h"
#include "lda/graph/walk.h"

/* Where a way has led. All of it lasts only for the call that gets it. */
struct arrival {
    const struct way *way;
    struct arena *scratch;
    struct recipient recipient;
    struct graph_node node; /* GRAPH_UNKNOWN also for a bad setting, a conflict or a catch-all */
    const char *key;
    const char *detail;  /* that the way gave, with its delimiter, if it can matter; else NULL */
    const char *address; /* where mail for it can be sent, or NULL */
};

struct batch_walk {
    struct walk walk;
    struct source *source;
    const char *domain; /* of the address that the walk starts from */
    void (*arrive)(struct batch_walk *walk, const struct arrival *arrival);

    /* May be NULL. "dn" is the entry that takes no mail, or NULL if the way leads to none. */
    void (*pass_over)(struct batch_walk *walk, const struct way *way, const char *dn,
                      const char *complaint);

    bool used_url;
    size_t queried;          /* addresses that have gone through directory.query */
    struct word_set domains; /* foreign ones; each has a value if an entry stands for it */
};

/* For walk.look_up. */
bool batch_look_up(struct walk *walk, struct ways ways, struct outcome *why);

/* Adds the ways from an entry to its targets, and to those who name it in member_of. */
void batch_follow(struct batch_walk *walk, struct stop *stop, const struct arrival *arrival);

bool uses_member_of(const struct config *config);
