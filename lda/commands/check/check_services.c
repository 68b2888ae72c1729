#include "lda/commands/check/checks.h"

#include <string.h>

#include "lda/directory/directory.h"
#include "lda/news/post.h"
#include "lda/system/connect.h"
#include "lda/system/file.h"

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

static void check_socket(struct check *check, const char *key, const char *place)
{
    struct deadline deadline = deadline_in(check->config->directory.timeout);
    struct host_port server;
    struct outcome why;
    int fd = -1;

    if (place == NULL)
        return;
    if (strchr(place, '/') != NULL
            ? connect_unix(place, deadline, &fd, &why)
            : value_host_port(&(struct value){check->arena, place}, &server, &why) &&
                  connect_tcp(server.host, server.port, deadline, &fd, &why))
        check_pass(check, "service", "%s: %s takes connections", key, place);
    else
        check_fault(check, "service", START_IT, "%s: %s: %s", key, place, why.text);
    file_drop(&fd);
}

static void check_news(struct check *check)
{
    struct outcome why;

    if (news_try_server(check->arena, check->config, &why))
        check_pass(check, "news", "%s takes a session", check->config->news.server.host);
    else
        check_fault(check, "news", "start the server, or correct [news]", "%s", why.text);
}

void check_services(struct check *check)
{
    const struct config *config = check->config;

    if (config->directory.service != NULL)
        check_lookup(check);
    if (!equal_nocase(config->serve.lookup, config->directory.service))
        check_socket(check, "serve.lookup", config->serve.lookup);
    check_socket(check, "serve.lmtp", config->serve.lmtp);
    check_socket(check, "serve.policy", config->serve.policy);
    if (config->news.server.host != NULL)
        check_news(check);
}
