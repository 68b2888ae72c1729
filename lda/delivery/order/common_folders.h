/*
 * The directories above a mailbox that several users need, such as a domain's. Where each user has
 * their own uid, the first must not make one private. What cannot be made here is left for the
 * execute stage to fail on.
 */
#pragma once

#include "lda/delivery/delivery.h"

/*
 * Makes those that are missing with the rights of the directory above them, if that is open to a
 * group or to all. Root calls this before it becomes the user, so that no user owns them.
 */
void common_folders_make(const struct delivery *delivery);
