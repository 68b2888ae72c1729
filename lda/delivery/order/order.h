/*
 * The order of the stages, and what lies between them: the process's rights, the verdict, and the
 * end of what the ledger holds. Each front end calls resolve, carry_out and notify, in that order.
 * A failure is in delivery->outcome, and only delivery_notify() follows it.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/system/identity.h"

/* The resolve stage, and then the recipient for an envelope that lacks one. */
bool delivery_find_recipient(struct delivery *delivery);

/* Whose rights root would take on for this recipient, if anybody's. */
bool delivery_find_owner(const struct delivery *delivery, struct identity *owner, bool *found,
                         struct outcome *why);

/* Gives up root. */
bool delivery_take_rights(struct delivery *delivery);

/* The two that a delivery needs: find_recipient, and take_rights. */
bool delivery_resolve(struct delivery *delivery);

/*
 * Before there is a message: refuses what any of this size would be refused for. 0 is unknown.
 * It may store the notice that the mailbox is full.
 */
bool delivery_admit(struct delivery *delivery, uint64_t size);

/* Its two halves. Only the first asks the directory, and only the second can hang on a mailbox. */
bool delivery_admit_to_entry(struct delivery *delivery, uint64_t size);
bool delivery_admit_to_mailbox(struct delivery *delivery, uint64_t size);

/* After such a refusal: whether the MTA must not hear of it before the message has been seen. */
bool delivery_withholds_refusal(const struct delivery *delivery);

/* With report.spam = drop, turns a failure into a success if the message is spam. */
void delivery_drop_if_spam(struct delivery *delivery);

/* Plans and executes, and sets the outcome. */
void delivery_carry_out(struct delivery *delivery);

void delivery_notify(struct delivery *delivery);

/* For this folder. An attempt leaves its effects in the ledger until the delivery is finished. */
void delivery_attempt(struct delivery *delivery, bool may_be_last);
void delivery_finish(struct delivery *delivery, const struct outcome *verdict);
void delivery_find_ledger(struct delivery *delivery);

/*
 * directory.shared_address = all: each entry gets an ordinary delivery, with its own log line. If
 * any is deferred, so is the whole. Otherwise that fails if any was refused.
 */
void sharers_carry_out(struct delivery *whole);
