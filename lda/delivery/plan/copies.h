/*
 * The part of a plan that stores the message: which folders get a copy. A folder that cannot be
 * used means the inbox. It fails, with a deferral, if the recipient has no mailbox or that cannot
 * be read.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* One copy in the folder of this name, which the site has chosen. */
bool copies_plan_one(struct delivery *delivery, const char *name, struct outcome *why);

/*
 * The copies that the scripts file, and if "keeps" is set the ordinary one. Those that the quota
 * is strictest with come first, so that no other can stand in for one that it refuses.
 */
bool copies_plan(struct delivery *delivery, bool keeps, struct outcome *why);

/*
 * Whether a copy can be stored in place of the refusal that *why holds. mailbox.path may give a
 * path for an alias too, but nobody looks for mail there unless that mailbox exists.
 */
bool copies_can_stand_in(const struct delivery *delivery, struct outcome *why);

/* Whether a script could pass a message on, or file it where the quota is not the inbox's. */
bool copies_may_avoid_quota(struct delivery *delivery);
