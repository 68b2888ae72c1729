/*
 * The part of a plan that stores the message: which folders of the mailbox get a copy.
 * It fails, with a deferral, if the recipient has no mailbox or that cannot be read.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* One copy in this folder, which comes from folder_directory(). */
bool copies_plan_one(struct delivery *delivery, const char *folder, struct outcome *why);

/* The copies that the scripts file, and if "keeps" is set the ordinary one. */
bool copies_plan(struct delivery *delivery, bool keeps, struct outcome *why);
