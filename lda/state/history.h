/* A delivery's use of its recipient's records: where they are, and what they are named by. */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/state/records.h"

/* Whether there is a place for records: the mailbox, or site.state. */
bool history_has_place(const struct delivery *delivery);

/* Opens delivery->records unless it is open. delivery_end() closes it. A rehearsal only finds out
 * whether it could. */
bool history_open(struct delivery *delivery, struct outcome *why);

/* record_exists() for a stage that must not create anything. */
bool history_recalls(struct delivery *delivery, struct record record, bool *exists,
                     struct outcome *why);

/* record_claim(). A rehearsal only finds out whether it would win. */
bool history_claim(struct delivery *delivery, struct record record, bool *won, struct outcome *why);

/* Digests the recipient's entry with these words, and with the message from "offset" if wanted. */
#define WITHOUT_MESSAGE SIZE_MAX
bool history_digest(struct delivery *delivery, const struct strings *words, size_t offset,
                    const char **digest, struct outcome *why);

/* The same for a message that comes again, by a retry or another route, with other trace fields. */
bool history_digest_message(struct delivery *delivery, const char **digest, struct outcome *why);
