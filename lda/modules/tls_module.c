#include "lda/modules/tls_module.h"

MODULE(struct tls_module) = {
    .start = tls_start,
};
