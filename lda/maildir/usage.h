/* An amount of mail: what a mailbox holds, or may hold. */
#pragma once

#include <stdint.h>

struct usage {
    uint64_t bytes;
    uint64_t messages;
};

static inline struct usage usage_sum(struct usage a, struct usage b)
{
    return (struct usage){a.bytes + b.bytes, a.messages + b.messages};
}
