/* What report/ gets to know about a delivery. */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/facts.h"

struct facts report_facts(const struct delivery *delivery);
