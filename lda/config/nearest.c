#include "lda/config/nearest.h"

#include <string.h>
#include <sys/param.h>

static size_t distance(const char *a, const char *b)
{
    size_t row[64];
    size_t width = strnlen(b, COUNT(row) - 1);

    for (size_t j = 0; j <= width; j++)
        row[j] = j;
    for (; *a != '\0'; a++) {
        size_t diagonal = row[0]++;

        for (size_t j = 1; j <= width; j++) {
            size_t replaced = diagonal + (*a != b[j - 1]);

            diagonal = row[j];
            row[j] = MIN(replaced, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[width];
}

const char *nearest(const struct strings *candidates, const char *typed)
{
    const char *best = candidates->items[0];

    EACH (candidate, candidates)
        if (distance(*candidate, typed) < distance(best, typed))
            best = *candidate;
    return best;
}
