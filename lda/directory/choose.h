/*
 * From the entries that a search found to one recipient. Entries that contradict each other are a
 * 5.1.4, unless the site lets them share an address. Any other failure is a deferral.
 */
#pragma once

#include "lda/directory/recipient.h"
#include "lda/directory/search.h"

bool choose_recipient(struct arena *arena, const struct config *config, const struct search *search,
                      struct entries entries, struct log *log, struct recipient *chosen,
                      struct outcome *why);

/*
 * A disabled entry has no claim on an address that a live one has, and goes to *disabled. If all
 * are disabled, the first stays.
 */
struct entries choose_live(struct arena *arena, const struct config *config, struct entries entries,
                           struct entries *disabled);
