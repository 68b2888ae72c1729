/* What report/ gets to know about a delivery. */
#pragma once

#include "lda/deliver/delivery.h"
#include "report/facts.h"

struct facts delivery_facts(const struct delivery *delivery);
