#include "report/patterns.h"

#include <fnmatch.h>

bool patterns_match_nocase(struct arena *arena, const char *text, const char *const *patterns)
{
    const char *lower = lower_case(arena, text);

    for (; *patterns != NULL; patterns++)
        if (fnmatch(*patterns, lower, 0) == 0)
            return true;
    return false;
}

bool patterns_match_field_nocase(struct arena *arena, const struct header *header, const char *name,
                                 const char *const *patterns)
{
    EACH (field, header)
        if (field_is_one_of(field, PATTERNS(name)) &&
            patterns_match_nocase(arena, field_text(arena, field), patterns))
            return true;
    return false;
}
