/* The file: URI scheme (RFC 8089). Only a local URI is ever turned into a path. */
#pragma once

#include "mime/base/outcome.h"

bool is_file_uri(const char *string);

/* "hostname" is this host's mail name, or NULL. The system's own name counts as local too. */
bool file_uri_to_path(struct arena *arena, const char *uri, const char *hostname, const char **path,
                      struct outcome *why);
