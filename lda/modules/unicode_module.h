/* GLib alone: the normal form of names outside ASCII. */
#pragma once

#include "lda/modules/loader.h"
#include "mime/normal_form.h"

struct unicode_module {
    LIKE(normal_form_nfc) nfc;
};

bool module_unicode(const struct unicode_module **module, struct outcome *why);
