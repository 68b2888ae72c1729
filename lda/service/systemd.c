#include "lda/service/systemd.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "lda/system/connect.h"
#include "lda/system/file.h"
#include "lda/system/log.h"

static bool send_datagram(const char *path, const char *state, struct outcome *why)
{
    struct sockaddr_un address;
    size_t length = offsetof(struct sockaddr_un, sun_path) + strlen(path);

    if (!unix_address(path, &address, why))
        return false;
    if (path[0] == '@') /* the abstract namespace */
        address.sun_path[0] = '\0';

    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    ssize_t sent =
        sendto(fd, state, strlen(state), 0, (const struct sockaddr *)&address, (socklen_t)length);
    file_drop(&fd);
    return sent >= 0 || FAIL_ERRNO(why, "cannot tell systemd %s", state);
}

void systemd_notify(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct outcome why;

    if (path == NULL || path[0] == '\0')
        return;
    if (!send_datagram(path, state, &why))
        log_send(LOG_WARNING, why.text);
}
