#include "lda/service/pool.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lda/system/file.h"
#include "lda/system/shared_memory.h"

bool pool_open(struct pool *pool, const struct listener *listeners, struct outcome *why)
{
    *pool = (struct pool){.listeners = listeners, .stop = {-1, -1}};
    pool->seats = shared_memory_new(sizeof *pool->seats, why);
    return pool->seats != NULL;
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
    int number = 0;

    while (pool->workers[number].pid != 0)
        if (++number == SEAT_LIMIT)
            return FAIL(why, "4.3.2", "there are %d workers already", SEAT_LIMIT);

    struct worker worker = {.config = config,
                            .listeners = pool->listeners,
                            .seats = pool->seats,
                            .seat = &pool->seats->items[number],
                            .stop_fd = pool->stop[0],
                            .master = getpid(),
                            .is_extra = is_extra};
    *worker.seat = (struct seat){.state = SEAT_IDLE};
    if (pool->seats->used == number)
        pool->seats->used++;

    pid_t pid = fork();
    if (pid == 0)
        become_worker(pool, &worker);
    if (pid < 0) {
        worker.seat->state = SEAT_EMPTY;
        return FAIL_ERRNO(why, "cannot start a worker");
    }
    pool->workers[number].pid = pid;
    pool->workers[number].dismissed = false;
    return true;
}

bool pool_fill(struct pool *pool, const struct config *config, struct outcome *why)
{
    uint64_t present = 0;
    bool has_idle = false;

    if (pool->stop[0] < 0 && pipe2(pool->stop, O_CLOEXEC) != 0)
        return FAIL_ERRNO(why, "cannot make a pipe");
    for (int number = 0; number < pool->seats->used; number++) {
        if (pool->workers[number].pid == 0 || pool->workers[number].dismissed)
            continue;
        present++;
        if (pool->seats->items[number].state == SEAT_IDLE)
            has_idle = true;
    }
    for (; present < config->serve.workers; present++) {
        if (!start_worker(pool, config, false, why))
            return false;
        has_idle = true;
    }
    return has_idle || start_worker(pool, config, true, why);
}

void pool_dismiss(struct pool *pool)
{
    file_drop(&pool->stop[0]);
    file_drop(&pool->stop[1]);
    EACH_ROW (worker, pool->workers)
        worker->dismissed = true;
}

static void empty_seat(struct pool *pool, pid_t pid, int status)
{
    char line[64];

    for (int number = 0; number < pool->seats->used; number++) {
        if (pool->workers[number].pid != pid)
            continue;
        pool->workers[number].pid = 0;
        pool->seats->items[number].state = SEAT_EMPTY;
        if (!WIFSIGNALED(status))
            return;
        snprintf(line, sizeof line, "worker %ld was killed by signal %d", (long)pid,
                 WTERMSIG(status));
        log_send(LOG_ERR, line);
    }
}

int pool_supervise(struct pool *pool)
{
    int present = 0, status;
    pid_t pid;

    /* As process 1 of a container, the master also inherits the orphans of its workers. */
    while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
        empty_seat(pool, pid, status);
    for (int number = 0; number < pool->seats->used; number++) {
        if (pool->workers[number].pid == 0)
            continue;
        time_limit_enforce(&pool->seats->items[number].limit, pool->workers[number].pid);
        present++;
    }
    return present;
}
