#include "lda/deliver/modules.h"

MODULE(struct engine_module) = {
    .run = sieve_run,
};
