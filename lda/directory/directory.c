/* Asks the service first if there is one, and otherwise loads the code that asks the directory. */
#include "lda/directory/directory.h"

#include "lda/directory/wire.h"
#include "lda/modules/ldap_module.h"
#include "lda/system/connect.h"
#include "lda/system/file.h"

struct front {
    struct directory interface;
    struct arena *arena;
    const struct config *config;
    struct directory *real; /* NULL until it is needed */
};

bool directory_is_configured(const struct config *config)
{
    return config->directory.ldif != NULL || config->directory.uris.count > 0;
}

static bool find_directly(struct front *front, struct arena *arena, const struct searches *searches,
                          struct matches *matches, struct outcome *why)
{
    const struct config *config = front->config;
    const struct ldap_module *ldap;

    if (!directory_is_configured(config))
        return FAIL_SETTING(why, "no directory is configured: set directory.uri or directory.ldif");
    if (!module_ldap(&ldap, why))
        return false;
    if (front->real == NULL && config->directory.ldif != NULL)
        front->real = ldap->open_ldif(front->arena, config, ldap->follow);
    if (front->real == NULL)
        front->real = ldap->open_servers(front->arena, config, ldap->follow);
    return front->real->find(front->real, arena, searches, matches, why);
}

/* Sets *was_reached unless the failure is one that asking the directory itself may get round. */
static bool exchange(struct arena *arena, const char *path, struct wire_request *request,
                     struct matches *matches, bool *was_reached, struct outcome *why)
{
    struct stream stream = stream_new(arena, -1, request->searches.deadline);
    struct bytes answer;

    request->patience = (uint64_t)deadline_left(stream.deadline);
    *was_reached = connect_unix(path, stream.deadline, &stream.fd, why) &&
                   wire_send(&stream, wire_request(arena, request), why) &&
                   wire_receive(&stream, WIRE_ANSWER_LIMIT, &answer, why);
    file_drop(&stream.fd);
    if (!*was_reached)
        return FAIL(why, "4.4.3", "the lookup service at %s: %s", path, why->text);
    if (wire_read_answer(arena, answer, matches, why))
        return true;
    /* A service of an earlier release, which has not been restarted yet. */
    *was_reached = why->cause != CAUSE_PROTOCOL;
    return FAIL_AT(why, "the lookup service");
}

static bool ask_service(struct arena *arena, const struct config *config,
                        const struct searches *searches, struct matches *matches, bool *was_reached,
                        struct outcome *why)
{
    struct wire_request request = {.searches = *searches, .fingerprint = wire_fingerprint(config)};
    const char *path = config->directory.service;

    if (directory_is_configured(config))
        request.searches.deadline = deadline_share(searches->deadline, 2);
    if (exchange(arena, path, &request, matches, was_reached, why))
        return true;
    /* A service of 0.3 knows only how to expand. */
    if (why->cause == CAUSE_PROTOCOL && searches->follow != FOLLOW_MEMBERS &&
        searches->follow != FOLLOW_SENDER) {
        struct searches expanding = *searches;

        expanding.follow = FOLLOW_MEMBERS;
        return ask_service(arena, config, &expanding, matches, was_reached, why);
    }
    if (why->cause != CAUSE_OTHER_CONFIGURATION)
        return false;
    request.query = config->directory.query != NULL ? config->directory.query : "";
    request.wanted = config->wanted;
    return exchange(arena, path, &request, matches, was_reached, why);
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct front *front = (struct front *)directory;
    bool was_reached;

    if (front->config->directory.service == NULL)
        return find_directly(front, arena, searches, matches, why);
    if (ask_service(arena, front->config, searches, matches, &was_reached, why))
        return true;
    if (was_reached || !directory_is_configured(front->config))
        return false;

    const char *trouble = arena_string(arena, why->text);
    if (!find_directly(front, arena, searches, matches, why))
        return FAIL_AT(why, "%s; and without it", trouble);
    matches->warning = trouble;
    return true;
}

static void close_front(struct directory *directory)
{
    struct front *front = (struct front *)directory;

    if (front->real != NULL)
        front->real->close(front->real);
}

struct directory *directory_open(struct arena *arena, const struct config *config)
{
    struct front *front = arena_alloc(arena, sizeof *front);

    *front = (struct front){{find, close_front}, arena, config, NULL};
    return &front->interface;
}
