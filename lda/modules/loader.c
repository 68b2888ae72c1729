#include "lda/modules/loader.h"

#include <dlfcn.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool loader_load(const char *name, const void **table, struct outcome *why)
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

    /* Not 4.3.5, which a script would take for its own error, and keep the message. */
    const char *version = dlsym(handle, "module_version");
    if (version != NULL && strcmp(version, BUILD_NAME) == 0)
        *table = dlsym(handle, "module_table");
    return *table != NULL ||
           FAIL(why, "4.3.0", "%s is from another build than this Doorstep, " BUILD_NAME, path);
}
