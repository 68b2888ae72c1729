/*
 * LDAP servers as the directory. They are tried in order, each with an equal share of the time
 * that is left. The connection that answered is kept for the next lookup.
 */
#pragma once

#include "lda/directory/directory.h"

struct directory *ldap_servers_open(struct arena *arena, const struct config *config);
