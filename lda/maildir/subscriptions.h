/*
 * Dovecot's file "subscriptions", which lists the folders that a mail client shows.
 * A failure leaves the file as it was.
 */
#pragma once

#include "lda/maildir/mailbox.h"

bool subscriptions_add(const struct mailbox *mailbox, const char *directory, struct outcome *why);
