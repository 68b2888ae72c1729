/*
 * What report/ gets to know about a delivery. The sender writes ORCPT, so that address is believed
 * only after a look in the directory. If the directory cannot be asked, it is not believed.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/facts.h"

struct facts report_facts(const struct delivery *delivery);

/* The entry's addresses, and those that the MTA delivered to it as aliases of its own. */
struct strings report_own_addresses(const struct delivery *delivery);
