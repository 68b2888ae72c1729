/*
 * From an envelope to one recipient, or to the reason why there is none. lookup_order.h says
 * which searches that takes. A search that cannot be completed is always a deferral.
 */
#pragma once

#include "lda/directory/lookup_order.h"
#include "lda/directory/recipient.h"

/* 5.1.1 if nothing matches, 5.1.4 if the matches contradict each other, else only deferrals. */
bool lookup_recipient(struct directory *directory, struct arena *arena, const struct config *config,
                      struct recipient_name name, struct log *log, struct recipient *recipient,
                      struct outcome *why);

/* For a recipient without a detail so far: the MTA may have left one on any of its names. */
void lookup_find_detail(struct arena *arena, const struct config *config,
                        struct recipient_name name, struct recipient *recipient);
