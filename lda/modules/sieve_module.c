#include "lda/modules/sieve_module.h"

MODULE(struct sieve_module) = {
    .compile = sieve_compile,
    .run = sieve_run,
};
