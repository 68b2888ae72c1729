#include "lda/modules/pcre_module.h"

MODULE(struct pcre_module) = {
    .run = regex_run_pcre,
};
