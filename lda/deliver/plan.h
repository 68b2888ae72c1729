/* What is to be done with a message. */
#pragma once

#include "report/dsn.h"
#include "report/mdn.h"

enum action_kind { ACTION_STORE };

struct action {
    enum action_kind kind;
    const char *folder; /* ACTION_STORE: from folder_directory() */
    const char *stored; /* ACTION_STORE: the file's name, once it is there */
};

struct plan {
    struct action *items;
    size_t count;
    const char *mdn_refusal;      /* NULL if an MDN is due */
    enum disposition disposition; /* what the MDN says */
    enum dsn_action success;      /* what a success DSN says */
};

bool plan_has(const struct plan *plan, enum action_kind kind);
