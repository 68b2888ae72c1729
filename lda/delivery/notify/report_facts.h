/* What report/ gets to know about a delivery. It cannot fail. */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/facts.h"

struct facts report_facts(const struct delivery *delivery);
