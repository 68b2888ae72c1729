/* Addresses that a server has refused for good, each with the server's reply. */
#pragma once

#include "mime/base/outcome.h"

struct refusal {
    const char *address;
    struct outcome why;
};

struct refusals {
    struct refusal *items;
    size_t count;
};
