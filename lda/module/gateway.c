#include "lda/deliver/modules.h"

MODULE(struct gateway_module) = {
    .map = gateway_map,
};
