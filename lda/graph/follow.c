#include "lda/graph/follow.h"

#include "lda/graph/expand.h"
#include "lda/graph/reach.h"
#include "lda/graph/standing.h"

bool graph_follow(struct source *source, struct arena *arena, const struct searches *searches,
                  struct matches *matches, struct outcome *why)
{
    if (searches->follow == FOLLOW_NOTHING)
        return true;
    EACH (entry, &matches->entries) {
        const struct search *search = &searches->items[matches->search];
        bool ok;

        if (searches->follow == FOLLOW_MEMBERS)
            ok = graph_expand(source, arena, search, entry, why);
        else if (searches->follow == FOLLOW_SENDER)
            ok = graph_find_standing(source, arena, searches->goal, entry, why);
        else
            ok = graph_reach(source, searches, search, entry, why);
        if (!ok)
            return false;
    }
    return true;
}
