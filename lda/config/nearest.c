#include "lda/config/nearest.h"

#include <string.h>
#include <sys/param.h>

/* Two letters that have changed places are one mistake. */
static size_t distance(const char *a, const char *b)
{
    enum { LONGEST = 63 };
    size_t height = strnlen(a, LONGEST), width = strnlen(b, LONGEST);
    size_t cost[LONGEST + 1][LONGEST + 1];

    for (size_t i = 0; i <= height; i++) {
        for (size_t j = 0; j <= width; j++) {
            size_t least = i + j;

            if (i > 0 && j > 0)
                least = MIN(cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]),
                            MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                least = MIN(least, cost[i - 2][j - 2] + 1);
            cost[i][j] = least;
        }
    }
    return cost[height][width];
}

const char *nearest(const struct strings *candidates, const char *typed)
{
    const char *best = candidates->items[0];

    EACH (candidate, candidates)
        if (distance(*candidate, typed) < distance(best, typed))
            best = *candidate;
    return best;
}
