#include "lda/module/module.h"

MODULE(struct gateway_module) = {
    .map = gateway_map,
};
