/*
 * What an answer may make of the address that the sender used, if that is not the entry's own. The
 * MTA is believed unless the directory knows better, but the sender writes ORCPT. Nothing here
 * fails: if the directory cannot be asked, only the MTA's word counts.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* The address that a report names. It is never that of somebody whose mail goes elsewhere. */
const char *used_address_for_report(struct delivery *delivery);

/*
 * Adds to *own the entry's addresses, and the directory's alias by which the message came; a group
 * is not an alias. An address that only the MTA knows goes to *others, if it is to be answered.
 */
void used_addresses_for_reply(struct delivery *delivery, struct strings *own,
                              struct strings *others);
