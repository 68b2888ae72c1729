/*
 * LDAP servers as the directory. They are tried in order, each with an equal share of the time
 * that is left, and the lookup defers if none answers. The connection that answered is kept; while
 * that is not to the first server, the ones before it are tried again from time to time.
 */
#pragma once

#include "lda/directory/source.h"

struct directory *ldap_servers_open(struct arena *arena, const struct config *config,
                                    source_follower *follow);
