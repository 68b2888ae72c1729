#include "lda/modules/unicode_module.h"

MODULE(struct unicode_module) = {
    .nfc = normal_form_nfc,
};
