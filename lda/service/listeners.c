#include "lda/service/listeners.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lda/system/connect.h"
#include "lda/system/file.h"

struct listener listener_of(const struct config *config, enum protocol protocol)
{
    const struct listener listeners[PROTOCOLS] = {
        [PROTOCOL_LOOKUP] = {"serve.lookup", config->serve.lookup, -1},
        [PROTOCOL_LMTP] = {"serve.lmtp", config->serve.lmtp, -1},
        [PROTOCOL_POLICY] = {"serve.policy", config->serve.policy, -1},
        [PROTOCOL_METRICS] = {"serve.metrics", config->serve.metrics, -1},
    };

    return listeners[protocol];
}

bool listener_is_unix(const struct listener *listener)
{
    return strchr(listener->place, '/') != NULL;
}

static bool bind_and_listen(int fd, const struct sockaddr *address, socklen_t length)
{
    if (address->sa_family != AF_UNIX &&
        (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
         setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) != 0))
        return false;
    return bind(fd, address, length) == 0 && listen(fd, SOMAXCONN) == 0;
}

static bool start_listening(const struct sockaddr *address, socklen_t length, int *fd)
{
    *fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd >= 0 && bind_and_listen(*fd, address, length))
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

    if (lstat(path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return;
    if (!connect_unix(path, deadline_in(1000), &probe, &why) && why.error == ECONNREFUSED)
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

bool listener_resolve(struct arena *arena, const struct listener *listener, struct addrinfo **found,
                      struct outcome *why)
{
    const char *colon = strrchr(listener->place, ':');
    struct bytes host = {listener->place, (size_t)(colon - listener->place)};
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM};

    if (bytes_have_prefix(host, "[") && colon[-1] == ']')
        host = (struct bytes){host.data + 1, host.length - 2};

    int result = getaddrinfo(bytes_string(arena, host), colon + 1, &hints, found);
    return result == 0 ||
           FAIL_SETTING(why, "cannot listen on %s: %s", listener->place, gai_strerror(result));
}

static bool listen_tcp(struct arena *arena, struct listener *listener, struct outcome *why)
{
    struct addrinfo *found;

    if (!listener_resolve(arena, listener, &found, why))
        return false;

    bool ok = start_listening(found->ai_addr, found->ai_addrlen, &listener->fd) ||
              FAIL_ERRNO(why, "cannot listen on %s", listener->place);
    freeaddrinfo(found);
    return ok;
}

static bool open_one(struct listener *listener, struct arena *arena, enum socket_access access,
                     struct outcome *why)
{
    static const mode_t modes[] = {
        [ACCESS_ALL] = 0666, [ACCESS_GROUP] = 0660, [ACCESS_OWNER] = 0600};

    if (listener_is_unix(listener))
        return listen_unix(listener->place, modes[access], &listener->fd, why);
    return listen_tcp(arena, listener, why);
}

bool listeners_open(struct listener *listeners, struct arena *arena, const struct config *config,
                    struct outcome *why)
{
    bool serves_mail = false;

    for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++)
        listeners[protocol] = listener_of(config, protocol);
    for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++) {
        /* The lookup socket is open to all, and judges each client by its credentials. */
        enum socket_access access = protocol == PROTOCOL_LOOKUP ? ACCESS_ALL : config->serve.access;

        if (listeners[protocol].place == NULL)
            continue;
        if (!open_one(&listeners[protocol], arena, access, why))
            return false;
        if (protocol != PROTOCOL_METRICS)
            serves_mail = true;
    }
    return serves_mail ||
           FAIL_SETTING(why,
                        "there is nothing to serve: set serve.lookup, serve.lmtp or serve.policy");
}

void listeners_close(struct listener *listeners)
{
    for (struct listener *listener = listeners; listener < listeners + PROTOCOLS; listener++) {
        if (listener->fd < 0)
            continue;
        if (listener_is_unix(listener))
            unlink(listener->place);
        shutdown(listener->fd, SHUT_RDWR);
        file_drop(&listener->fd);
    }
}

bool listeners_match(const struct listener *listeners, const struct config *config)
{
    for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++)
        if (!equal_nocase(listeners[protocol].place, listener_of(config, protocol).place))
            return false;
    return true;
}
