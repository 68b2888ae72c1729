#include "lda/service/seats.h"

int seats_count(const struct seats *seats, int state)
{
    int count = 0;

    for (int seat = 0; seat < seats->used; seat++)
        if (seats->items[seat].state == state)
            count++;
    return count;
}
