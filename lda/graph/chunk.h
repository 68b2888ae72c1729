/* Inside batch.c: ways of one kind that are looked up together. A search that fails defers. */
#pragma once

#include "lda/graph/batch.h"

struct chunk {
    struct batch_walk *walk;
    const struct config *config;
    struct arena arena;
    struct ways ways;
};

/* An entry with a bad setting gets its mail, so that its own delivery is the only one that waits.
 */
struct arrival chunk_read_entry(const struct chunk *chunk, struct arena *scratch,
                                const struct way *way, const struct entry *entry);

void chunk_arrive(const struct chunk *chunk, const struct way *way, const struct entry *entry);
void chunk_pass_over(const struct chunk *chunk, const struct way *way, const char *dn,
                     const char *complaint);

/* In by_name.c. */
bool chunk_look_up_addresses(struct chunk *chunk, struct outcome *why);
bool chunk_look_up_logins(struct chunk *chunk, struct outcome *why);

/* In by_reference.c. */
bool chunk_look_up_dns(struct chunk *chunk, struct outcome *why);
bool chunk_look_up_members(struct chunk *chunk, struct outcome *why);
bool chunk_look_up_url(struct chunk *chunk, const struct way *way, struct outcome *why);
