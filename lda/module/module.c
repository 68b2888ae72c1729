#include "lda/module/module.h"

#include <dlfcn.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mime/base/utf8.h"

/* Modules stay loaded. *table is left alone if it is already set. */
static bool load(const char *name, const void **table, struct outcome *why)
{
    char self[PATH_MAX] = "", path[PATH_MAX + 64];

    if (*table != NULL)
        return true;
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0)
        return FAIL_ERRNO(why, "cannot find the %s module: /proc/self/exe", name);
    snprintf(path, sizeof path, "%s/lib/doorstep/%s.so", dirname(dirname(self)), name);

    /* GnuTLS would set itself up as it loads. libldap does that when it first needs TLS. */
    if (setenv("GNUTLS_NO_IMPLICIT_INIT", "1", 1) != 0)
        return FAIL_ERRNO(why, "cannot set the environment");

    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    if (handle == NULL)
        return FAIL(why, "4.3.0", "cannot load the %s module: %s", name, dlerror());

    const char *version = dlsym(handle, "module_version");
    if (version != NULL && strcmp(version, VERSION) == 0)
        *table = dlsym(handle, "module_table");
    return *table != NULL || FAIL_SETTING(why, "%s does not belong to Doorstep " VERSION, path);
}

bool module_command(const char *name, const struct command_module **module, struct outcome *why)
{
    const void *table = NULL;
    bool loaded = load(name, &table, why);

    *module = table;
    return loaded;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is part of a name. */
#define LOADER(name)                                                             \
    bool module_##name(const struct name##_module **module, struct outcome *why) \
    {                                                                            \
        static const void *table;                                                \
        bool loaded = load(#name, &table, why);                                  \
        *module = table;                                                         \
        return loaded;                                                           \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

LOADER(digest)
LOADER(engine)
LOADER(gateway)
LOADER(idn)
LOADER(ldap)
LOADER(mime)
LOADER(news)
LOADER(relay)

bool module_ascii_domain(struct arena *arena, const char *domain, const char **ascii,
                         struct outcome *why)
{
    const struct idn_module *idn;

    *ascii = domain;
    if (is_ascii(bytes_of(domain)))
        return true;
    if (!module_idn(&idn, why))
        return false;
    *ascii = idn->to_ascii(arena, domain);
    return true;
}
