/* The keys of the configuration, apart from those that the settings table gives rise to. */
#pragma once

#include "lda/config/value.h"

struct key {
    const char *name;
    value_parser *parse;
    size_t offset; /* in struct config */
    const char *fallback;
    const char *keywords;
};

/* site.hostname comes first, since the paths that follow may name it in a file: URI. */
extern const struct key key_table[];
extern const size_t key_count;
