#include "lda/service/metered_directory.h"

#include "lda/service/metrics.h"

struct metered_directory {
    struct directory interface;
    struct directory *behind;
};

static bool find(struct directory *directory, struct arena *arena, const struct searches *searches,
                 struct matches *matches, struct outcome *why)
{
    struct directory *behind = ((struct metered_directory *)directory)->behind;
    struct searches tallied = *searches;
    struct lookup_tally tally = {0};
    int64_t started = clock_microseconds();

    tallied.tally = &tally;

    bool ok = behind->find(behind, arena, &tallied, matches, why);
    metrics_count_lookup(&tally, clock_microseconds() - started);
    return ok;
}

static void close_behind(struct directory *directory)
{
    struct directory *behind = ((struct metered_directory *)directory)->behind;

    behind->close(behind);
}

struct directory *metered_directory_open(struct arena *arena, struct directory *behind)
{
    struct metered_directory *metered = arena_alloc(arena, sizeof *metered);

    *metered = (struct metered_directory){{find, close_behind}, behind};
    return &metered->interface;
}
