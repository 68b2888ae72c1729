#include "lda/module/module.h"

MODULE(struct relay_module) = {
    .send = relay_message,
};
