/*
 * Dovecot's file "subscriptions", which lists the folders that a mail client shows.
 * A failure leaves the file as it was.
 */
#pragma once

#include "lda/maildir/mailbox.h"

/* Adds the folder with this directory. */
bool subscriptions_add(const struct mailbox *mailbox, const char *directory, struct outcome *why);

/* The same for a folder that may be in another mailbox: a public one. */
bool subscriptions_add_folder(const struct mailbox *mailbox, const struct folder *folder,
                              struct outcome *why);
