#include "lda/directory/modules.h"

MODULE(struct idn_module) = {
    .to_ascii = domain_to_ascii,
};
