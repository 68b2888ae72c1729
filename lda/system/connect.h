/*
 * Opens stream sockets by a deadline, name resolution included. The sockets do not block.
 * A failure is a 4.4.x whose text leaves it to the caller to name the server.
 */
#pragma once

#include <sys/un.h>

#include "lda/system/deadline.h"
#include "mime/base/outcome.h"

bool connect_tcp(const char *host, unsigned port, struct deadline deadline, int *fd,
                 struct outcome *why);
bool connect_unix(const char *path, struct deadline deadline, int *fd, struct outcome *why);

bool unix_address(const char *path, struct sockaddr_un *address, struct outcome *why);
