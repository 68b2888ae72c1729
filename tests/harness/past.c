/*
 * Preloaded, this sets the calendar back by SECONDS_AGO. It also lets a second pass for each byte
 * in the file that SECONDS_PASSED names.
 */
#undef _FORTIFY_SOURCE

#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    const char *ago = getenv("SECONDS_AGO"), *passed = getenv("SECONDS_PASSED");
    long result = syscall(SYS_clock_gettime, clock_id, tp);
    struct stat status;

    if (ago != NULL && (clock_id == CLOCK_REALTIME || clock_id == CLOCK_REALTIME_COARSE))
        tp->tv_sec -= strtol(ago, NULL, 10);
    if (passed != NULL && clock_id == CLOCK_MONOTONIC && stat(passed, &status) == 0)
        tp->tv_sec += status.st_size;
    return (int)result;
}

time_t time(time_t *timer)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    if (timer != NULL)
        *timer = now.tv_sec;
    return now.tv_sec;
}
