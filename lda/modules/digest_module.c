#include "lda/modules/digest_module.h"

MODULE(struct digest_module) = {
    .start = digest_new,
    .add = digest_add,
    .finish = digest_finish,
    .srs_forward = srs_forward,
    .srs_reverse = srs_reverse,
};
