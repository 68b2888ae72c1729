#include "mime/content.h"

#include <sys/mman.h>

bool content_map(const struct content *content, struct bytes *whole, struct outcome *why)
{
    *whole = content->start;
    if (content->fd < 0)
        return true;
    whole->length = (size_t)content->size;
    whole->data = mmap(NULL, whole->length, PROT_READ, MAP_PRIVATE, content->fd, 0);
    return whole->data != MAP_FAILED || FAIL_ERRNO(why, "cannot read the temporary file");
}

void content_unmap(const struct content *content, struct bytes whole)
{
    union {
        const char *data;
        void *mapping;
    } start = {whole.data};

    if (content->fd >= 0)
        munmap(start.mapping, whole.length);
}
