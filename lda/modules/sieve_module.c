#include "lda/modules/sieve_module.h"

MODULE(struct sieve_module) = {
    .run = sieve_run,
};
