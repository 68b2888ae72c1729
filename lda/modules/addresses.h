/*
 * Address lists for code in the executable. GMime is loaded only for an address that is not plain,
 * and the only failure is that it cannot be loaded.
 */
#pragma once

#include "mime/address_list.h"

/* Adds the addr-specs in an unfolded field value. */
bool module_addresses(struct arena *arena, const char *value, struct strings *addresses,
                      struct outcome *why);
