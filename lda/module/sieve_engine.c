#include "lda/deliver/modules.h"

MODULE(struct sieve_engine_module) = {
    .run = sieve_run,
};
