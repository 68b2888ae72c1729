#include "lda/service/seats.h"

int seats_count(const struct seats *seats, int state)
{
    int count = 0;

    for (int seat = 0; seat < seats->used; seat++)
        if (seats->items[seat].state == state)
            count++;
    return count;
}

int seats_count_errands(const struct seats *seats, uint64_t entry, int64_t milliseconds)
{
    int64_t latest = clock_milliseconds() - milliseconds;
    int count = 0;

    for (const struct seat *seat = seats->items; seat < seats->items + seats->used; seat++) {
        for (int i = 0; seat->state == PROTOCOL_LMTP && i < seat->errands_used; i++) {
            int64_t since = seat->errands[i].since;

            if (seat->errands[i].entry == entry && since != 0 && since <= latest)
                count++;
        }
    }
    return count;
}
