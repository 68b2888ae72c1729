/* What report/ gets to know about a delivery. It cannot fail. */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/modules/mime_module.h"

/* Before there is a message, the header is empty. */
struct facts report_facts(const struct delivery *delivery);

/* As templates_find(). */
struct templates report_templates(struct delivery *delivery, const struct mime_module *mime,
                                  const struct facts *facts, const char *name, const char *status);
