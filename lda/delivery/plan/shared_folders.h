/*
 * Folders that Dovecot's ACLs open to a recipient: other users', and public ones.
 * These fail as folder_choice.h says, and change nothing.
 */
#pragma once

#include "lda/delivery/plan/folder_choice.h"

/* Looks up the owner in a name such as "Shared/helpdesk/Open". *folder has the own mailbox. */
bool shared_folder_name(const struct delivery *delivery, struct folder_request request,
                        const struct public_space *space, struct folder *folder,
                        struct outcome *why);

/* Whether the recipient may post to a folder that has been located, and with which flags. */
bool shared_folder_check(const struct delivery *delivery, struct folder *folder,
                         struct outcome *why);
