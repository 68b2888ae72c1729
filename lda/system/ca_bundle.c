#include "lda/system/ca_bundle.h"

#include <unistd.h>

#include "mime/base/arena.h"

const char *ca_bundle_path(void)
{
    static const char *const bundles[] = {"/etc/ssl/certs/ca-certificates.crt",
                                          "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"};

    EACH_ROW (bundle, bundles)
        if (access(*bundle, F_OK) == 0)
            return *bundle;
    return bundles[0];
}
