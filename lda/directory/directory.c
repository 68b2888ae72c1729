#include "lda/directory/directory.h"

#include "lda/module/module.h"

/* Stands in for the real directory until that is needed. */
struct lazy_directory {
    struct directory interface;
    struct arena *arena;
    const struct config *config;
    struct directory *real;
};

static bool load(struct lazy_directory *lazy, struct outcome *why)
{
    const struct config *config = lazy->config;
    const struct ldap_module *ldap;

    if (config->directory.ldif == NULL && config->directory.uris.count == 0)
        return FAIL_SETTING(why, "no directory is configured: set directory.uri or directory.ldif");
    if (!module_ldap(&ldap, why))
        return false;
    lazy->real = config->directory.ldif != NULL ? ldap->open_ldif(lazy->arena, config)
                                                : ldap->open_servers(lazy->arena, config);
    return true;
}

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct lazy_directory *lazy = (struct lazy_directory *)directory;

    return (lazy->real != NULL || load(lazy, why)) &&
           lazy->real->find(lazy->real, arena, searches, matches, why);
}

static void close_directory(struct directory *directory)
{
    struct lazy_directory *lazy = (struct lazy_directory *)directory;

    if (lazy->real != NULL)
        lazy->real->close(lazy->real);
}

struct directory *directory_open(struct arena *arena, const struct config *config)
{
    struct lazy_directory *lazy = arena_alloc(arena, sizeof *lazy);

    *lazy = (struct lazy_directory){{find, close_directory}, arena, config, NULL};
    return &lazy->interface;
}
