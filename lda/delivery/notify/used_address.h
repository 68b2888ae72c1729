/*
 * What an answer may make of the address that the sender used, if that is not the entry's own. The
 * MTA is believed unless the directory knows better, but the sender writes ORCPT. Nothing here
 * fails: if the directory cannot be asked, only the MTA's word counts.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* The address that a report names. It is never that of somebody whose mail goes elsewhere. */
const char *used_address_for_report(struct delivery *delivery);

/* The entry's addresses, and an alias by which the message came. A group is not an alias. */
struct strings used_addresses_for_reply(struct delivery *delivery);
