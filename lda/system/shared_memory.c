#include "lda/system/shared_memory.h"

#include <sys/mman.h>

void *shared_memory_new(size_t size, struct outcome *why)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    if (memory != MAP_FAILED)
        return memory;
    outcome_set_errno(why, "cannot share memory between processes");
    return NULL;
}
