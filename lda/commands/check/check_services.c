#include "lda/commands/check/checks.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lda/config/text_file.h"
#include "lda/directory/directory.h"
#include "lda/limits.h"
#include "lda/news/post.h"
#include "lda/service/listeners.h"
#include "lda/system/connect.h"
#include "lda/system/file.h"
#include "lda/system/log_output.h"

#define START_IT "start the service (systemctl start doorstep), or take the key out"

/* Without its fallback, so that a dead service shows. */
static void check_lookup(struct check *check)
{
    struct config alone = *check->config;
    struct search search = {SETTING_ADDRESS, "check@doorstep.invalid"};
    struct matches matches;
    struct outcome why;

    alone.directory.ldif = NULL;
    alone.directory.uris.count = 0;

    struct directory *directory = directory_open(check->arena, &alone);
    if (directory->find(directory, check->arena,
                        &(struct searches){&search, 1, deadline_in(alone.directory.timeout)},
                        &matches, &why))
        check_pass(check, "service", "%s answers lookups", alone.directory.service);
    else
        check_fault(check, "service", START_IT, "directory.service: %s", why.text);
    directory->close(directory);
}

/* Who opened the listening socket, or 0 if that cannot be told. */
static uid_t opener_of_port(struct arena *arena, unsigned port)
{
    static const char *const tables[] = {"/proc/net/tcp", "/proc/net/tcp6"};
    enum { LOCAL = 1, STATE = 3, UID = 7 };
    struct bytes line;

    EACH_ROW (table, tables) {
        struct outcome ignored;
        char *text;

        if (!text_file_read(arena, *table, LIMIT_TEXT_FILE, &text, &ignored))
            continue;
        for (struct bytes rest = bytes_of(text); bytes_cut(&rest, '\n', &line);) {
            struct strings row = strings_split(arena, bytes_string(arena, line), " ");

            if (row.count > UID && strcmp(row.items[STATE], "0A") == 0 &&
                strstr(row.items[LOCAL], arena_format(arena, ":%04X", port)) != NULL)
                return (uid_t)strtoul(row.items[UID], NULL, 10);
        }
    }
    return 0;
}

static bool try_connecting(struct check *check, const struct listener *listener, uid_t *opener,
                           struct outcome *why)
{
    struct deadline deadline = deadline_in(check->config->directory.timeout);
    struct host_port server = {0};
    struct ucred peer = {0};
    int fd = -1;
    bool ok;

    if (listener_is_unix(listener))
        ok = connect_unix(listener->place, deadline, &fd, why);
    else
        ok = value_host_port(&(struct value){check->arena, listener->place}, &server, why) &&
             connect_tcp(server.host, server.port, deadline, &fd, why);
    if (ok && listener_is_unix(listener))
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    else if (ok)
        peer.uid = opener_of_port(check->arena, server.port);
    *opener = peer.uid;
    file_drop(&fd);
    return ok;
}

static bool admits_everybody(const struct networks *networks)
{
    EACH (network, networks)
        if (network_is_everywhere(network))
            return true;
    return networks->count == 0;
}

/* None of the protocols has a password. */
static void check_exposure(struct check *check, const struct listener *listener)
{
    struct addrinfo *found;
    struct outcome why;

    if (listener_is_unix(listener) || !admits_everybody(&check->config->serve.networks))
        return;
    if (!listener_resolve(check->arena, listener, &found, &why))
        return;
    if (!network_is_loopback(found->ai_addr))
        check_warn(check, "service", "name its clients in serve.networks, or listen on 127.0.0.1",
                   "%s: %s is open to every host that can reach it", listener->key,
                   listener->place);
    freeaddrinfo(found);
}

static void check_listeners(struct check *check)
{
    for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++) {
        struct listener listener = listener_of(check->config, protocol);
        struct outcome why;
        uid_t opener = 0;

        if (listener.place == NULL)
            continue;
        check_exposure(check, &listener);
        /* check_lookup() has tried that one. */
        if (equal_nocase(listener.place, check->config->directory.service))
            continue;
        if (try_connecting(check, &listener, &opener, &why))
            check_pass(check, "service", "%s: %s takes connections", listener.key, listener.place);
        else if (protocol == PROTOCOL_LMTP && check->is_before_switch)
            check_warn(check, "service", "start doorstep serve before you point the MTA at it",
                       "%s: %s: %s", listener.key, listener.place, why.text);
        else
            check_fault(check, "service", START_IT, "%s: %s: %s", listener.key, listener.place,
                        why.text);
        if (protocol == PROTOCOL_LMTP && opener != 0 && check->config->mailbox.user == NULL)
            check_warn(check, "service",
                       "if each user has their own uid, start doorstep-root.service instead; if "
                       "this account owns all mail, name it in mailbox.user",
                       "serve.lmtp: the service runs as user %u, and defers mail for the "
                       "mailboxes of other users",
                       opener);
    }
}

static void check_log_file(struct check *check)
{
    const char *path = check->config->site.log;

    if (path == NULL || strchr(path, '/') == NULL || strcmp(path, "/dev/stderr") == 0)
        return;
    if (log_can_append(path))
        return;
    if (errno == ENOENT && access(dirname(arena_string(check->arena, path)), W_OK) == 0)
        return;
    check_warn(check, "log", "create the file, and give it to the account that delivers",
               "site.log: cannot write %s: %s", path, strerror(errno));
}

void check_services(struct check *check)
{
    const struct config *config = check->config;

    if (config->directory.service != NULL)
        check_lookup(check);
    check_listeners(check);
    check_log_file(check);
    if (config->news.server.host != NULL) {
        struct outcome why;

        if (news_try_server(check->arena, config, &why))
            check_pass(check, "news", "%s takes a session", config->news.server.host);
        else
            check_fault(check, "news", "start the server, or correct [news]", "%s", why.text);
    }
}
