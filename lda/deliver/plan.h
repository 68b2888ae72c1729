/* What is to be done with a message. */
#pragma once

#include "report/mdn.h"

enum action_kind { ACTION_STORE };

struct action {
    enum action_kind kind;
    const char *folder; /* ACTION_STORE: from folder_directory() */
};

struct plan {
    struct action *items;
    size_t count;
    const char *mdn_refusal; /* NULL if an MDN is due */
};
