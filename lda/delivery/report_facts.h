/* What report/ gets to know about a delivery. It cannot fail. */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/modules/mime_module.h"

/* Before there is a message, the header is empty. */
struct facts report_facts(const struct delivery *delivery);

/* The site's wording of this name. NULL if it has none, or one that is broken, which is logged. */
const char *report_template(struct delivery *delivery, const struct mime_module *mime,
                            const struct facts *facts, const char *name);
