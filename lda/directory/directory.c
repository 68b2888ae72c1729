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
    if (front->real == NULL)
        front->real = (config->directory.ldif != NULL ? ldap->open_ldif
                                                      : ldap->open_servers)(front->arena, config);
    return front->real->find(front->real, arena, searches, matches, why);
}

static bool ask_service(struct arena *arena, const struct config *config,
                        const struct searches *searches, struct bytes *answer, struct outcome *why)
{
    struct stream stream = stream_new(
        arena, -1, deadline_share(searches->deadline, directory_is_configured(config) ? 2 : 1));
    bool ok = connect_unix(config->directory.service, stream.deadline, &stream.fd, why) &&
              wire_send(&stream, wire_request(arena, searches, &config->wanted), why) &&
              wire_receive(&stream, WIRE_ANSWER_LIMIT, answer, why);

    file_drop(&stream.fd);
    return ok ||
           FAIL(why, "4.4.3", "the lookup service at %s: %s", config->directory.service, why->text);
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct front *front = (struct front *)directory;
    struct outcome service;
    struct bytes answer;

    if (front->config->directory.service == NULL)
        return find_directly(front, arena, searches, matches, why);
    if (ask_service(arena, front->config, searches, &answer, &service))
        return wire_read_answer(arena, answer, matches, why) || FAIL_AT(why, "the lookup service");
    if (!directory_is_configured(front->config)) {
        *why = service;
        return false;
    }
    if (!find_directly(front, arena, searches, matches, why))
        return FAIL_AT(why, "%s; and without it", service.text);
    matches->warning = arena_string(arena, service.text);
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
