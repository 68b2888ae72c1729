/*
 * Where a recipient's mail belongs: on this host or elsewhere, and in a mailbox or only with
 * others. Planning fails with 5.4.6 for a loop, and otherwise only with a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"

/* For a recipient that is not local: whether it is routed to an address that no entry has. */
bool route_leaves_directory(struct delivery *delivery, bool *leaves, struct outcome *why);

/* Plans for a recipient that is not local: routing draft, section 4.3. */
bool route_away(struct delivery *delivery, struct outcome *why);

/* Plans for a message that the moderators have to see first. */
bool route_to_moderators(struct delivery *delivery, struct outcome *why);

enum loop {
    LOOP_NONE,     /* a true copy that comes back is none: see other_copies.h */
    LOOP_BY_ENTRY, /* a field from elsewhere says that the entry has had it; scripts may go on */
    LOOP_FOR_ALL,
};

/* Whether sending the message on would take it round in a circle. */
bool route_find_loop(struct delivery *delivery, enum loop *loop, struct outcome *why);

/* Puts the scripts' redirects in plan.redirects, but for those to the recipient's own addresses. */
bool route_sort_redirects(struct delivery *delivery, bool *names_recipient, struct outcome *why);

/* Whether this may be the bounce of a forward, which must not just be forwarded the same way. */
bool route_may_have_bounced(const struct delivery *delivery);

/* Plans for plan.redirects, and for all that the entry sends on to. Each address gets one copy. */
bool route_onward(struct delivery *delivery, struct outcome *why);

/* For an entry that keeps no copy, after that: a plan without an action is the entry's fault. */
bool route_leads_somewhere(const struct delivery *delivery, struct outcome *why);
