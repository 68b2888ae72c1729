/* The least that a safe delivery can do: floor MAILDIR < message. */
#include <fcntl.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    static char buffer[65536];
    char from[64], to[64];
    struct timespec now;
    ssize_t got;

    if (argc != 2 || chdir(argv[1]) != 0 || clock_gettime(CLOCK_REALTIME, &now) != 0)
        return 1;
    snprintf(from, sizeof from, "tmp/%lld.%ld.%ld", (long long)now.tv_sec, now.tv_nsec,
             (long)getpid());
    snprintf(to, sizeof to, "new/%.50s", from + 4);

    int file = open(from, O_WRONLY | O_CREAT | O_EXCL, 0600);
    while ((got = read(STDIN_FILENO, buffer, sizeof buffer)) > 0)
        if (write(file, buffer, (size_t)got) != got)
            return 1;
    return got < 0 || fsync(file) != 0 || close(file) != 0 || rename(from, to) != 0 ||
           fsync(open("new", O_RDONLY)) != 0;
}
