/* Preloaded, this sets the calendar back by SECONDS_AGO. */
#undef _FORTIFY_SOURCE

#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    const char *ago = getenv("SECONDS_AGO");
    long result = syscall(SYS_clock_gettime, clock_id, tp);

    if (ago != NULL && (clock_id == CLOCK_REALTIME || clock_id == CLOCK_REALTIME_COARSE))
        tp->tv_sec -= strtol(ago, NULL, 10);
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
