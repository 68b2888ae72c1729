#include "lda/service/listeners.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lda/system/connect.h"
#include "lda/system/file.h"

static const char *place_of(const struct config *config, int protocol)
{
    return (const char *const[]){config->serve.lookup, config->serve.lmtp,
                                 config->serve.policy}[protocol];
}

static bool is_path(const char *place)
{
    return strchr(place, '/') != NULL;
}

static bool start_listening(const struct sockaddr *address, socklen_t length, int *fd)
{
    *fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd >= 0 &&
        (address->sa_family == AF_UNIX ||
         (setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
          setsockopt(*fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) == 0)) &&
        bind(*fd, address, length) == 0 && listen(*fd, SOMAXCONN) == 0)
        return true;
    file_drop(fd);
    return false;
}

/* A service that was killed leaves its socket behind. One that still answers keeps it. */
static void remove_if_stale(const char *path)
{
    struct outcome why;
    struct stat status;
    int probe = -1;

    if (lstat(path, &status) == 0 && S_ISSOCK(status.st_mode) &&
        !connect_unix(path, deadline_in(1000), &probe, &why) && why.error == ECONNREFUSED)
        unlink(path);
    file_drop(&probe);
}

static bool listen_unix(const char *path, mode_t mode, int *fd, struct outcome *why)
{
    struct sockaddr_un address;

    if (!unix_address(path, &address, why))
        return FAIL_AT(why, "%s", path);
    remove_if_stale(path);

    mode_t before = umask(~mode & 0777);
    bool ok = start_listening((const struct sockaddr *)&address, sizeof address, fd);
    umask(before);
    return ok || FAIL_ERRNO(why, "cannot listen on %s", path);
}

static bool listen_tcp(struct arena *arena, const char *place, int *fd, struct outcome *why)
{
    const char *port = strrchr(place, ':');
    size_t bracket = place[0] == '[' && port[-1] == ']';
    struct addrinfo *found;
    int result =
        getaddrinfo(arena_copy(arena, place + bracket, (size_t)(port - place) - 2 * bracket),
                    port + 1, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);

    if (result != 0)
        return FAIL_SETTING(why, "cannot listen on %s: %s", place, gai_strerror(result));

    bool ok = start_listening(found->ai_addr, found->ai_addrlen, fd) ||
              FAIL_ERRNO(why, "cannot listen on %s", place);
    freeaddrinfo(found);
    return ok;
}

bool listeners_open(struct listener *listeners, struct arena *arena, const struct config *config,
                    struct outcome *why)
{
    bool any = false;

    for (int protocol = 0; protocol < PROTOCOLS; protocol++)
        listeners[protocol] = (struct listener){-1, place_of(config, protocol)};
    for (int protocol = 0; protocol < PROTOCOLS; protocol++) {
        struct listener *listener = &listeners[protocol];
        /* The lookup socket is open to all, and judges each by their credentials. */
        mode_t mode =
            protocol == PROTOCOL_LOOKUP ? 0666 : (mode_t[]){0666, 0660, 0600}[config->serve.access];

        if (listener->place == NULL)
            continue;
        if (!(is_path(listener->place) ? listen_unix(listener->place, mode, &listener->fd, why)
                                       : listen_tcp(arena, listener->place, &listener->fd, why)))
            return false;
        any = true;
    }
    return any ||
           FAIL_SETTING(why,
                        "there is nothing to serve: set serve.lookup, serve.lmtp or serve.policy");
}

void listeners_close(struct listener *listeners)
{
    for (struct listener *listener = listeners; listener < listeners + PROTOCOLS; listener++) {
        if (listener->fd < 0)
            continue;
        if (is_path(listener->place))
            unlink(listener->place);
        shutdown(listener->fd, SHUT_RDWR);
        file_drop(&listener->fd);
    }
}

bool listeners_match(const struct listener *listeners, const struct config *config)
{
    for (int protocol = 0; protocol < PROTOCOLS; protocol++)
        if (!equal_nocase(listeners[protocol].place, place_of(config, protocol)))
            return false;
    return true;
}
