#include "lda/deliver/modules.h"

MODULE(struct relay_module) = {
    .send = relay_message,
};
