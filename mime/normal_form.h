/*
 * Unicode's normal form NFC, in which a letter and its accent are one character where they can be.
 * It needs GLib, so callers go through the unicode module. Text that is not UTF-8 stays as it is.
 */
#pragma once

#include "mime/base/arena.h"

const char *normal_form_nfc(struct arena *arena, const char *text);
