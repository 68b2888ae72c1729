/*
 * The plan for a recipient on this host: blocked content, then the scripts, and then copies, pipes
 * and sending on. A refusal by the entry or a script is a 5.x.y, and all else a deferral.
 */
#pragma once

#include "lda/delivery/delivery.h"

bool plan_local(struct delivery *delivery, struct outcome *why);

/* For any other recipient. With sieve.before_forwarding, the site's scripts may hold its mail here.
 */
bool plan_routed(struct delivery *delivery, struct outcome *why);
