#include "lda/service/pool.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "lda/system/file.h"

bool pool_open(struct pool *pool, const struct listener *listeners, struct outcome *why)
{
    *pool = (struct pool){.listeners = listeners, .stop = {-1, -1}};
    pool->seats =
        mmap(NULL, sizeof *pool->seats, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    return pool->seats != MAP_FAILED || FAIL_ERRNO(why, "cannot share memory with workers");
}

/* The master's signals stay blocked, so one sent to the whole group cuts no delivery short. */
static _Noreturn void become_worker(struct pool *pool, const struct worker *worker)
{
    struct outcome why;

    file_drop(&pool->stop[1]);
    if (worker_run(worker, &why))
        exit(EXIT_SUCCESS);
    log_send(LOG_ERR, why.text);
    sleep(1); /* Its successor would fail in the same way. */
    exit(EXIT_FAILURE);
}

static bool start_worker(struct pool *pool, const struct config *config, bool is_extra,
                         struct outcome *why)
{
    struct worker worker = {config,        pool->listeners, pool->seats, 0,
                            pool->stop[0], getpid(),        is_extra};

    while (pool->workers[worker.seat].pid != 0)
        if (++worker.seat == SEAT_LIMIT)
            return FAIL(why, "4.3.2", "there are %d workers already", SEAT_LIMIT);
    pool->seats->states[worker.seat] = SEAT_IDLE;
    if (pool->seats->used == worker.seat)
        pool->seats->used++;

    pid_t pid = fork();
    if (pid == 0)
        become_worker(pool, &worker);
    if (pid < 0) {
        pool->seats->states[worker.seat] = SEAT_EMPTY;
        return FAIL_ERRNO(why, "cannot start a worker");
    }
    pool->workers[worker.seat].pid = pid;
    pool->workers[worker.seat].dismissed = false;
    return true;
}

bool pool_fill(struct pool *pool, const struct config *config, struct outcome *why)
{
    uint64_t present = 0;
    bool has_idle = false;

    if (pool->stop[0] < 0 && pipe2(pool->stop, O_CLOEXEC) != 0)
        return FAIL_ERRNO(why, "cannot make a pipe");
    for (int seat = 0; seat < pool->seats->used; seat++) {
        bool counts = pool->workers[seat].pid != 0 && !pool->workers[seat].dismissed;

        present += counts;
        has_idle |= counts && pool->seats->states[seat] == SEAT_IDLE;
    }
    for (; present < config->serve.workers || !has_idle; present++, has_idle = true)
        if (!start_worker(pool, config, present >= config->serve.workers, why))
            return false;
    return true;
}

void pool_dismiss(struct pool *pool)
{
    file_drop(&pool->stop[0]);
    file_drop(&pool->stop[1]);
    EACH_ROW (worker, pool->workers)
        worker->dismissed = true;
}

int pool_reap(struct pool *pool)
{
    int left = 0, status;
    char line[64];

    for (int seat = 0; seat < pool->seats->used; seat++) {
        pid_t pid = pool->workers[seat].pid;

        if (pid == 0)
            continue;
        if (waitpid(pid, &status, WNOHANG) != pid) {
            left++;
            continue;
        }
        pool->workers[seat].pid = 0;
        pool->seats->states[seat] = SEAT_EMPTY;
        if (WIFSIGNALED(status)) {
            snprintf(line, sizeof line, "worker %ld was killed by signal %d", (long)pid,
                     WTERMSIG(status));
            log_send(LOG_ERR, line);
        }
    }
    return left;
}
