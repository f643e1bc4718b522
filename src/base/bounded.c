/*
 * A worker, or for many jobs one for each processor, takes the jobs in turn. Whenever a tick passes
 * without progress, the workers are doubled, so a job that waits holds up no other.
 *
 * Workers are processes: a thread in a wait that SIGKILL does not end would keep us from exiting.
 * They share our descriptor table, because closing a copy of it would send a flush for every file
 * that we inherited.
 */
#include "base/bounded.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/process.h"

#include <fcntl.h>
#include <limits.h>
#include <malloc.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/sysinfo.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKERS_MAX 128
#define JOBS_PER_WORKER 32
#define TICK_MS 10
#define TICK_LONGEST_NS (50 * NS_PER_MS)
#define DYING_NS (100 * NS_PER_MS)
#define STACK_BYTES (256 * 1024)

enum state {
    STATE_TO_DO,
    STATE_TAKEN,
    STATE_DONE,
    STATE_SKIPPED
};

struct shared {
    atomic_size_t next; /* the first job that this pass has not reached */
    atomic_size_t ended;
    atomic_size_t progress;
    atomic_int states[];
};

/* Part of a job's output. A pipe keeps a write of this size whole. An empty one only wakes us. */
struct chunk {
    size_t index;
    size_t size;
    char bytes[PIPE_BUF - 2 * sizeof(size_t)];
};

struct run {
    size_t count;
    bounded_job *job;
    const void *context;
    struct bounded_result *results;
    int pipe[2];
    pid_t workers[WORKERS_MAX];
    size_t worker_count;
};

static struct shared *shared;
static pid_t caller;
static bool closes_at_exit;

void bounded_progress(void)
{
    if (shared)
        shared->progress++;
}

static enum bounded_outcome do_job(const struct run *run, size_t index,
                                   struct bounded_result *result)
{
    FILE *out = must(open_memstream(&result->bytes, &result->size));
    enum bounded_outcome outcome = run->job(index, out, run->context);

    result->done = fclose(out) == 0 && outcome == BOUNDED_DONE;
    return outcome;
}

static void send_chunk(const struct run *run, size_t index, const char *bytes, size_t size)
{
    struct chunk chunk = {.index = index, .size = size};

    memcpy(chunk.bytes, bytes, size);
    if (write(run->pipe[1], &chunk, offsetof(struct chunk, bytes) + size) < 0)
        _exit(1);
}

static int work(void *context)
{
    const size_t room = sizeof(((struct chunk *)NULL)->bytes);
    const struct run *run = context;
    sigset_t all;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    __fpurge(stdout);
    mallopt(M_TRIM_THRESHOLD, 16 << 20); /* or each job's output is faulted in anew */
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    for (size_t index; getppid() == caller && (index = shared->next++) < run->count;) {
        struct bounded_result result;

        if (!atomic_compare_exchange_strong(&shared->states[index], &(int){STATE_TO_DO},
                                            STATE_TAKEN))
            continue;
        if (do_job(run, index, &result) == BOUNDED_LATER) {
            shared->states[index] = STATE_TO_DO;
        } else {
            for (size_t sent = 0; result.done && sent < result.size; sent += room)
                send_chunk(run, index, result.bytes + sent, MIN(room, result.size - sent));
            shared->states[index] = result.done ? STATE_DONE : STATE_SKIPPED;
            shared->ended++;
            shared->progress++;
        }
        free(result.bytes);
    }
    if (shared->ended == run->count)
        send_chunk(run, 0, "", 0);
    return 0;
}

/* A worker sends no SIGCHLD, and only a wait with __WCLONE sees it. */
static bool start_worker(struct run *run)
{
    _Alignas(64) char stack[STACK_BYTES];
    pid_t pid =
        run->worker_count < WORKERS_MAX ? clone(work, stack + sizeof(stack), CLONE_FILES, run) : -1;

    if (pid > 0)
        run->workers[run->worker_count++] = pid;
    return pid > 0;
}

/* Those of earlier runs too. But such a wait also sees what we trace, which is not ours to take. */
static void reap_workers(struct run *run)
{
    const int options = (int)(WNOHANG | __WCLONE);

    for (size_t i = run->worker_count; i-- > 0;)
        if (waitpid(run->workers[i], NULL, options) > 0)
            run->workers[i] = run->workers[--run->worker_count];
    for (siginfo_t info = {0};
         !run->worker_count && waitid(P_ALL, 0, &info, options | WEXITED | WNOWAIT) == 0 &&
         info.si_pid && process_status_number(info.si_pid, "\nTracerPid:", 10, 1) == 0;
         info.si_pid = 0)
        waitpid(info.si_pid, NULL, options);
}

static void receive(struct run *run)
{
    struct chunk chunk;

    while (read(run->pipe[0], &chunk, offsetof(struct chunk, bytes)) > 0) {
        struct bounded_result *result = &run->results[chunk.index];

        if (chunk.size == 0)
            continue;
        result->bytes = must(realloc(result->bytes, result->size + chunk.size));
        result->size += read(run->pipe[0], result->bytes + result->size, chunk.size);
    }
}

static void supervise(struct run *run, int patience_ms)
{
    struct pollfd input = {.fd = run->pipe[0], .events = POLLIN};

    for (int64_t idle_ns = 0, then = clock_now_ns();
         shared->ended < run->count && idle_ns < patience_ms * NS_PER_MS;) {
        size_t before = shared->progress;

        if (poll(&input, 1, TICK_MS) > 0)
            receive(run);

        /* A long tick means that we were stopped or kept from running, and so were the workers. */
        int64_t now = clock_now_ns();
        idle_ns += MIN(now - then, TICK_LONGEST_NS);
        then = now;
        if (input.revents || shared->progress != before) {
            idle_ns = 0;
            continue;
        }
        reap_workers(run);

        size_t wanted = shared->next < run->count ? MAX(1, run->worker_count) : 1;
        if (shared->next >= run->count)
            shared->next = 0;
        while (wanted-- > 0 && start_worker(run))
            continue;
    }
    for (size_t i = 0; i < run->count; i++)
        run->results[i].done = shared->states[i] == STATE_DONE;
}

/* Whoever reads our output must not be kept waiting by a worker that outlives us. */
static void close_everything(void)
{
    if (getpid() == caller) {
        fflush(NULL);
        closefrom(0);
    }
}

static void end_workers(struct run *run)
{
    int64_t deadline = clock_now_ns() + DYING_NS;

    for (size_t i = 0; i < run->worker_count; i++)
        kill(run->workers[i], SIGKILL);
    for (reap_workers(run); run->worker_count && clock_now_ns() < deadline; reap_workers(run))
        usleep(50);
    if (run->worker_count && !closes_at_exit)
        closes_at_exit = atexit(close_everything) == 0;
}

/* Notes which of the low descriptors are open; or closes those that were not when it did. */
static void sweep_descriptors(fd_set *known, bool closing)
{
    DIR *list = opendir("/proc/self/fd");

    for (int fd; (fd = process_next_number(&list)) >= 0;) {
        if (fd == dirfd(list) || fd >= FD_SETSIZE)
            continue;
        if (!closing)
            FD_SET(fd, known);
        else if (!FD_ISSET(fd, known))
            close(fd);
    }
}

static bool run_in_workers(struct run *run, int patience_ms)
{
    fd_set known;

    if (pipe2(run->pipe, O_CLOEXEC) != 0)
        return false;
    fcntl(run->pipe[0], F_SETFL, O_NONBLOCK);
    fcntl(run->pipe[0], F_SETPIPE_SZ, 1 << 20);
    FD_ZERO(&known);
    sweep_descriptors(&known, false);

    bool started = start_worker(run);
    if (started) {
        /* Many jobs are worth a worker for each processor. */
        size_t wanted = MIN((size_t)get_nprocs(), MIN(run->count / JOBS_PER_WORKER, 8));

        while (run->worker_count < wanted && start_worker(run))
            continue;
        supervise(run, patience_ms);
        end_workers(run);
        receive(run);
    }
    if (shared->ended < run->count)
        sweep_descriptors(&known, true);
    close(run->pipe[0]);
    close(run->pipe[1]);
    return started;
}

struct bounded_result *bounded_run(size_t count, bounded_job *job, const void *context,
                                   int patience_ms)
{
    struct run run = {.count = count, .job = job, .context = context};
    size_t size = sizeof(*shared) + count * sizeof(*shared->states);
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    shared = must(memory == MAP_FAILED ? NULL : memory);
    caller = getpid();
    run.results = must_array(count, sizeof(*run.results));
    /* With no process to be had, an answer that may be late is better than none. */
    if (count && !run_in_workers(&run, patience_ms))
        for (size_t i = 0; i < count; i++)
            do_job(&run, i, &run.results[i]);
    munmap(shared, size);
    shared = NULL;
    return run.results;
}

void bounded_free(struct bounded_result *results, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(results[i].bytes);
    free(results);
}
