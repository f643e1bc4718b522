#include "daemon/worker.h"

#include "base/clock.h"
#include "daemon/loop.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <utlist.h>

#define WORKERS_MAX 256 /* those that are past their time limit count until they end */
#define STACK_BYTES (256 * 1024)

struct worker {
    struct worker *next;
    pthread_t thread;
    void (*run)(void *data);
    void (*done)(void *context, const void *data); /* NULL once it has been called */
    void *context;
    struct task time_limit;
    sem_t descriptors_dropped;
    bool ran;
    atomic_bool ended;
    _Alignas(max_align_t) char data[];
};

static struct worker *workers;
static int wakeup = -1; /* an eventfd, written by each thread as it ends */

/*
 * A thread that waits on our own mount cannot be killed. If it shared the FUSE device, the device
 * would outlive `kill -9` of the daemon, and every program on the mount would wait for ever.
 */
static bool drop_descriptors(void)
{
    return close_range(wakeup + 1, ~0U, CLOSE_RANGE_UNSHARE) == 0 &&
           (wakeup == STDERR_FILENO + 1 || close_range(STDERR_FILENO + 1, wakeup - 1, 0) == 0);
}

static void *run_thread(void *context)
{
    struct worker *worker = context;

    worker->ran = drop_descriptors();
    sem_post(&worker->descriptors_dropped);
    if (worker->ran)
        worker->run(worker->data);
    worker->ended = true;
    eventfd_write(wakeup, 1);
    return NULL;
}

static void finish(struct worker *worker, const void *data)
{
    void (*done)(void *, const void *) = worker->done;

    loop_cancel(&worker->time_limit);
    worker->done = NULL;
    if (done)
        done(worker->context, data);
}

static void give_up(void *worker)
{
    finish(worker, NULL);
}

static void collect_ended(void *unused)
{
    struct worker *worker;
    struct worker *next;
    eventfd_t count;

    (void)unused;
    eventfd_read(wakeup, &count);
    LL_FOREACH_SAFE(workers, worker, next) {
        if (!worker->ended)
            continue;
        LL_DELETE(workers, worker);
        finish(worker, worker->ran ? worker->data : NULL);
        free(worker);
    }
}

static struct task collecting = {.run = collect_ended};

static bool start_thread(struct worker *worker)
{
    pthread_attr_t attributes;

    sem_init(&worker->descriptors_dropped, 0, 0);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);

    bool started = pthread_create(&worker->thread, &attributes, run_thread, worker) == 0;
    pthread_attr_destroy(&attributes);
    /* Until then a socket that the loop closed would stay open, and stay in its epoll set. */
    if (started)
        TEMP_FAILURE_RETRY(sem_wait(&worker->descriptors_dropped));
    return started;
}

bool worker_start(const struct work *work, void (*done)(void *context, const void *data),
                  void *context)
{
    struct worker *worker;
    int count;

    if (wakeup < 0)
        wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    LL_COUNT(workers, worker, count);
    if (wakeup < 0 || !loop_watch(&collecting, wakeup, EPOLLIN) || count >= WORKERS_MAX)
        return false;
    worker = calloc(1, sizeof(*worker) + work->size);
    if (!worker)
        return false;
    worker->run = work->run;
    worker->done = done;
    worker->context = context;
    worker->time_limit = (struct task){.run = give_up, .context = worker};
    memcpy(worker->data, work->data, work->size);
    if (!start_thread(worker)) {
        free(worker);
        return false;
    }
    LL_PREPEND(workers, worker);
    loop_at(&worker->time_limit, clock_now_ns() + work->limit_ns);
    return true;
}

void worker_give_up_all(void)
{
    struct worker *worker;

    LL_FOREACH(workers, worker)
        give_up(worker);
}

bool worker_is_thread(int tid)
{
    return workers && tid > 0 && tgkill(getpid(), tid, 0) == 0;
}
