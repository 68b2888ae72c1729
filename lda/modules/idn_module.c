#include "lda/modules/idn_module.h"

MODULE(struct idn_module) = {
    .to_ascii = domain_to_ascii,
};
