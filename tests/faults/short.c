/* Preloaded, this makes every read and write of more than one byte do half of what was asked. */
#undef _FORTIFY_SOURCE

#include <sys/syscall.h>
#include <unistd.h>

static size_t half(size_t size)
{
    return size - size / 2;
}

__attribute__((visibility("default"))) ssize_t read(int fd, void *buf, size_t nbytes)
{
    return syscall(SYS_read, fd, buf, half(nbytes));
}

__attribute__((visibility("default"))) ssize_t write(int fd, const void *buf, size_t n)
{
    return syscall(SYS_write, fd, buf, half(n));
}
