/* The parts of a plan that send a message on: routing, forwarding, groups and gateways. */
#pragma once

#include "lda/delivery/delivery.h"

/* Whether the routing attributes leave the recipient to this host. */
bool route_is_local(const struct delivery *delivery);

/* Plans for a recipient that is not local: routing draft, section 4.3. */
bool route_away(struct delivery *delivery, struct outcome *why);

/* Whether one of the addresses is the recipient's own. */
bool route_names_recipient(const struct delivery *delivery, const struct strings *addresses);

/* Whether the entry's settings call for a copy in its mailbox. */
bool route_keeps_copy(const struct delivery *delivery);

/* Whether sending the message on would take it round in a circle. */
bool route_would_loop(const struct delivery *delivery);

/* Plans for all that the entry and its script send on to, apart from the recipient's own addresses.
 */
bool route_onward(struct delivery *delivery, struct outcome *why);

/* After that, for an entry that keeps no copy: a plan without an action is the entry's fault. */
bool route_leads_somewhere(const struct delivery *delivery, struct outcome *why);
