#include "tracer/tracer.h"

#include "base/clock.h"
#include "base/process.h"
#include "base/text.h"
#include "tracer/arch.h"
#include "tracer/arguments.h"
#include "tracer/effects.h"
#include "tracer/front.h"
#include "tracer/hindrance.h"
#include "tracer/remote.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#define RESTART_FIRST 512 /* the kernel's own errnos for a call that it may make again */
#define RESTART_LAST 516
#define EXIT_PATIENCE_MS 1000
#define EARLY_TRIES 12
#define DEFERRING_TABLE_MAX 64 /* the lowest free number is sought one by one */

static void resume(const struct task *task, int signal)
{
    ptrace((task->call.syscall && !task->call.deferred) || task->probe.calls ? PTRACE_SYSCALL
                                                                             : PTRACE_CONT,
           task->tid, NULL, (long)signal);
}

static void tell(struct tracer *tracer, struct call *call)
{
    call->finished = true;
    if (call->task->process->watched && tracer->started && tracer->listener.after)
        tracer->listener.after(tracer->listener.context, call);
    call_clear(&tracer->tasks, call);
}

static struct call *begin(struct tracer *tracer, struct task *task, const struct syscall *syscall)
{
    call_clear(&tracer->tasks, &task->call);
    task->call = (struct call){task, syscall, syscall->type, .fd = -1, .made = {-1, -1}};
    return &task->call;
}

static void note_hindrance(struct tracer *tracer, const struct call *call)
{
    if (call->task->process->watched && hindrance_find(call, tracer->quiet, &tracer->told))
        tracer->hindered = true;
}

/* Nothing but this open can have changed the table, so it gave the lowest free number or failed. */
static void finish_deferred(struct tracer *tracer, struct task *task, bool has_returned)
{
    struct call *call = &task->call;
    int fd = 0;

    if (!call->deferred)
        return;
    while (table_find(task->table, fd))
        fd++;

    bool opened = faccessat(AT_FDCWD, text_label("/proc/%d/fd/%d", task->tid, fd).text, F_OK,
                            AT_SYMLINK_NOFOLLOW | AT_EACCESS) == 0;
    if (!opened && !has_returned)
        return;
    call->result = opened ? fd : -ENOENT;
    effects_after(&tracer->tasks, call);
    tell(tracer, call);
}

void tracer_catch_up(struct tracer *tracer)
{
    FOR_EACH_TASK(task, &tracer->tasks)
        finish_deferred(tracer, task, false);
}

static bool can_defer(const struct tracer *tracer, const struct call *call)
{
    const struct task *task = call->task;

    return tracer->defers_opens && call_is(call, "openat") && !call->wants_result &&
           !task->probe.calls && task->table->references == 1 &&
           task->table->count <= DEFERRING_TABLE_MAX;
}

static void on_entry(struct tracer *tracer, struct task *task)
{
    struct __ptrace_syscall_info info = {0};

    ptrace(PTRACE_GET_SYSCALL_INFO, task->tid, sizeof(info), &info);

    const struct syscall *syscall = info.op == PTRACE_SYSCALL_INFO_SECCOMP && task->process->watched
                                        ? syscall_find(info.seccomp.nr, info.seccomp.args)
                                        : NULL;
    if (!syscall) {
        call_clear(&tracer->tasks, &task->call);
        return;
    }

    if (tracer->defers_opens && (syscall->type == CALL_UNLINK || syscall->type == CALL_RENAME ||
                                 syscall->type == CALL_EXEC))
        tracer_catch_up(tracer);

    struct call *call = begin(tracer, task, syscall);
    memcpy(call->arguments, info.seccomp.args, sizeof(call->arguments));
    if (call->type == CALL_DEBUG) {
        note_hindrance(tracer, call);
        call_clear(&tracer->tasks, call);
        return;
    }
    arguments_read(&tracer->tasks, call);

    bool has_more = effects_before(&tracer->tasks, call);
    if (tracer->ordered) {
        call_origin(call);
    }
    if (tracer->started && tracer->listener.before)
        tracer->listener.before(tracer->listener.context, call);
    if (!has_more && !tracer->ordered && !call->fail_with && !call->wants_result)
        tell(tracer, call);
    else if (can_defer(tracer, call))
        call->deferred = call_origin(call);
}

static void on_probed_entry(struct tracer *tracer, struct task *task,
                            const struct __ptrace_syscall_info *info)
{
    const struct syscall *syscall = syscall_find(info->entry.nr, info->entry.args);

    task->probe.calls = table_find(task->table, task->probe.fd) ? 0 : task->probe.calls - 1;
    if (!syscall || (syscall->type != CALL_READ && syscall->type != CALL_WRITE) ||
        *syscall->arguments != 'f' || (int)info->entry.args[0] != task->probe.fd)
        return;

    struct call *call = begin(tracer, task, syscall);
    memcpy(call->arguments, info->entry.args, sizeof(call->arguments));
    arguments_read(&tracer->tasks, call);
}

static void on_return(struct tracer *tracer, struct task *task)
{
    struct __ptrace_syscall_info info = {0};
    struct call *call = &task->call;

    ptrace(PTRACE_GET_SYSCALL_INFO, task->tid, sizeof(info), &info);
    if (info.op == PTRACE_SYSCALL_INFO_ENTRY && task->probe.calls && task->table)
        on_probed_entry(tracer, task, &info);
    if (!call->syscall || info.op != PTRACE_SYSCALL_INFO_EXIT)
        return;
    call->result = info.exit.rval;
    if (call->fail_with && call->result >= 0 && arch_set_result(task->tid, -call->fail_with))
        call->result = -call->fail_with;
    else
        call->fail_with = 0;
    effects_after(&tracer->tasks, call);
    if (-call->result >= RESTART_FIRST && -call->result <= RESTART_LAST)
        call_clear(&tracer->tasks, call);
    else
        tell(tracer, call);
}

/* Gives clone()'s flags, and where it has put a pidfd. */
static uint64_t read_clone(pid_t tid, uint64_t *pidfd)
{
    struct registers registers = {0};
    uint64_t fields[2] = {0};

    arch_read_registers(tid, &registers);
    if (syscall_is(registers.call, "clone3")) {
        remote_read(tid, registers.arguments[0], fields, sizeof(fields));
        *pidfd = fields[1];
        return fields[0];
    }
    *pidfd = registers.arguments[2];
    return syscall_is(registers.call, "vfork")   ? CLONE_VFORK
           : syscall_is(registers.call, "clone") ? registers.arguments[0]
                                                 : 0;
}

static void on_pause(struct tracer *tracer, struct task *task, int signal)
{
    bool is_stopped = signal != SIGTRAP;
    if (task->process->pid == tracer->command && tracer->in_front)
        front_follow_stop(is_stopped ? signal : 0);
    if (is_stopped)
        ptrace(PTRACE_LISTEN, task->tid, NULL, NULL);
    else
        resume(task, 0);
}

/* A new task may stop before its parent has told us of it, and waits until then. */
static void let_start(struct tracer *tracer, struct task *task)
{
    if (task->first_stop >> 16 == PTRACE_EVENT_STOP)
        on_pause(tracer, task, WSTOPSIG(task->first_stop));
    else if (task->first_stop)
        resume(task, 0);
}

static void on_fork(struct tracer *tracer, struct task *task)
{
    static const struct syscall rows[] = {{"fork", CALL_FORK, .arguments = ""},
                                          {"vfork", CALL_FORK, .arguments = ""},
                                          {"clone", CALL_FORK, .arguments = "x"}};
    unsigned long tid = 0;
    uint64_t pidfd, flags = read_clone(task->tid, &pidfd);

    if (ptrace(PTRACE_GETEVENTMSG, task->tid, NULL, &tid) != 0)
        return;

    struct task *child =
        task_find(&tracer->tasks, (pid_t)tid) ?: task_add(&tracer->tasks, (pid_t)tid);
    struct call *call = begin(tracer, task,
                              &rows[flags & (CLONE_THREAD | CLONE_FILES) ? 2
                                    : flags & CLONE_VFORK                ? 1
                                                                         : 0]);
    task_inherit(child, task, flags);
    /* Another thread may have been in the middle of an open or a close. */
    if (task->table->references > 1 && child->table != task->table)
        task_reconcile(&tracer->tasks, child);
    if (flags & CLONE_PIDFD && REMOTE_GET(task->tid, pidfd, &call->made[0]))
        task_adopt(&tracer->tasks, task, call->made[0], call_origin(call));
    if (tracer->ordered)
        call_origin(call);
    call->arguments[0] = flags;
    call->result = (int64_t)tid;
    tell(tracer, call);
    let_start(tracer, child);
    /* It may have been killed, and heard of, already. */
    if (kill(child->tid, 0) != 0 && errno == ESRCH)
        task_remove(&tracer->tasks, child);
}

/* A thread that execs takes over the id of the first, of which no more is heard. */
static struct task *on_exec(struct tracer *tracer, struct task *task)
{
    pid_t pid = task->tid;
    unsigned long former = (unsigned long)pid;

    ptrace(PTRACE_GETEVENTMSG, pid, NULL, &former);

    struct task *thread = task_find(&tracer->tasks, (pid_t)former);
    if (thread && thread != task) {
        task_remove(&tracer->tasks, task);
        task_renumber(&tracer->tasks, task = thread, pid);
    }

    static const struct syscall unseen = {"execve", CALL_EXEC, .arguments = ""};
    struct call *call = task->call.type == CALL_EXEC ? &task->call : begin(tracer, task, &unseen);
    effects_after(&tracer->tasks, call);

    size_t differences = task_reconcile(&tracer->tasks, task);
    tracer->corrections += tracer->started ? differences : 0;
    tracer->started = true;
    note_hindrance(tracer, call);
    tell(tracer, call);
    FOR_EACH_DESCRIPTOR(each, task->table) {
        each->deliberate |= each->handed_over;
        each->crossed_exec = true;
        each->used = each->handed_over = false;
    }
    return task;
}

/* The thread is stopped on its way out, or else is dead. Returns whether it is still stopped. */
static bool on_leaving(struct tracer *tracer, struct task *task, int status, bool stopped)
{
    static const struct syscall row = {"exit", CALL_EXIT, .arguments = ""};
    struct traced_process *process = task->process;
    bool is_last = process->threads == 1;

    if (!task->table)
        return stopped;
    if (is_last || task->table->references == 1) {
        struct call *call = begin(tracer, task, &row);

        call->result = status;
        if (task->table->references == 1)
            effects_close_all(call);
        if (tracer->ordered && stopped && process->watched) {
            call_origin(call);
            image_remember(process->image, task->tid);
            ptrace(PTRACE_CONT, task->tid, NULL, NULL);
            stops_await_exit(&tracer->stops, task->tid);
            stopped = false;
        }
        tell(tracer, call);
    }
    task_leave(&tracer->tasks, task);
    if (is_last && stopped && image_is_needed(process->image))
        image_remember(process->image, task->tid);
    return stopped;
}

/* A child whose parent was killed in the fork would wait for ever to be introduced. */
static void take_in_strays(struct tracer *tracer, bool watched)
{
    for (struct task *task = tracer->tasks.all; task; task = task->hh.next) {
        if (task->process ||
            process_status_number(task->tid, "\nTgid:", 10, 0) != (uint64_t)task->tid ||
            task_find(&tracer->tasks, (pid_t)process_status_number(task->tid, "\nPPid:", 10, 0)))
            continue;
        task_inherit(task, NULL, 0);
        task->process->watched = watched;
        task_reconcile(&tracer->tasks, task);
        let_start(tracer, task);
    }
}

static void on_death(struct tracer *tracer, struct task *task, int status)
{
    bool watched = task->process && task->process->watched;

    if (task->tid == tracer->command) {
        tracer->command = 0;
        tracer->status = status;
        front_pass_signals_to(0);
        front_follow_stop(0);
    }
    if (task->process)
        on_leaving(tracer, task, status, false);
    task_remove(&tracer->tasks, task);
    if (WIFSIGNALED(status))
        take_in_strays(tracer, watched);
}

static void on_stop(struct tracer *tracer, struct task *task, int status)
{
    unsigned long message = 0;
    int signal = 0;

    finish_deferred(tracer, task, true);
    switch (status >> 16) {
    case PTRACE_EVENT_SECCOMP:
        on_entry(tracer, task);
        break;
    case PTRACE_EVENT_FORK:
    case PTRACE_EVENT_VFORK:
    case PTRACE_EVENT_CLONE:
        on_fork(tracer, task);
        break;
    case PTRACE_EVENT_EXEC:
        task = on_exec(tracer, task);
        break;
    case PTRACE_EVENT_EXIT:
        ptrace(PTRACE_GETEVENTMSG, task->tid, NULL, &message);
        if (!on_leaving(tracer, task, (int)message, true))
            return;
        break;
    case PTRACE_EVENT_STOP:
        on_pause(tracer, task, WSTOPSIG(status));
        return;
    default:
        if (WSTOPSIG(status) == (SIGTRAP | 0x80))
            on_return(tracer, task);
        else
            signal = WSTOPSIG(status);
    }
    resume(task, signal);
    if (tracer->ordered && task->table)
        stops_favour(&tracer->stops, task->tid, task->call.syscall != NULL);
}

/* While a lone thread runs on after an open, we would only be spinning. */
static pid_t finish_meanwhile(struct tracer *tracer, int *status)
{
    struct task *task = tracer->tasks.all;
    pid_t tid = 0;

    for (int tries = 0;
         tracer->stops.alone && task && task->call.deferred && !tid && tries < EARLY_TRIES;
         tries++) {
        finish_deferred(tracer, task, false);
        tid = stops_next(&tracer->stops, status, 0, -1);
    }
    return tid;
}

bool tracer_step(struct tracer *tracer, int timeout_ms, int fd)
{
    tracer->stops.alone = HASH_COUNT(tracer->tasks.all) == 1;

    int status;
    pid_t tid =
        finish_meanwhile(tracer, &status) ?: stops_next(&tracer->stops, &status, timeout_ms, fd);

    if (!tid)
        return false;

    struct task *task = task_find(&tracer->tasks, tid);
    if (!WIFSTOPPED(status) && task)
        on_death(tracer, task, status);
    else if (WIFSTOPPED(status) && task && task->process)
        on_stop(tracer, task, status);
    else if (WIFSTOPPED(status))
        (task ?: task_add(&tracer->tasks, tid))->first_stop = status;
    /* A thread that was never introduced must not hold up the exit of the others. */
    if (status >> 16 == PTRACE_EVENT_EXIT && (task = task_find(&tracer->tasks, tid)) &&
        !task->process)
        resume(task, 0);
    return true;
}

bool tracer_start(struct tracer *tracer, struct launch *launch)
{
    tracer_stop_watching(tracer);
    if (!tracer->stops.wakeups)
        stops_open(&tracer->stops);
    launch->traced = true;
    if (!launch_start(launch))
        return false;

    struct task *task = task_add(&tracer->tasks, launch->pid);
    task_inherit(task, NULL, 0);
    task->process->watched = true;
    strcpy(task->process->comm, PACKAGE_NAME);
    tracer->command = launch->pid;
    tracer->started = false;
    tracer->in_front = !launch->own_session;
    tracer->tasks.files.released = tracer->listener.released;
    tracer->tasks.files.context = tracer->listener.context;
    front_pass_signals_to(launch->own_session ? -launch->pid : launch->pid);
    if (front_signalled())
        kill(launch->pid, front_signalled());
    while (tracer->command && !tracer->started)
        tracer_step(tracer, 1000, -1);
    return launch_succeeded(launch);
}

bool tracer_is_watching(const struct tracer *tracer)
{
    FOR_EACH_TASK(task, &tracer->tasks)
        return true;
    return tracer->command != 0;
}

void tracer_stop_watching(struct tracer *tracer)
{
    tracer->tasks.files.released = NULL;
    for (struct task *task = tracer->tasks.all; task; task = task->hh.next)
        if (task->process)
            task->process->watched = false;
}

/* Those that are forked meanwhile are watched too, and so are found in the next round. */
void tracer_kill(struct tracer *tracer)
{
    struct listener listener = tracer->listener;
    int64_t deadline = clock_now_ns() + 5 * NS_PER_S;

    tracer->listener = (struct listener){0};
    tracer->tasks.files.released = NULL;
    for (bool left = true; left && clock_now_ns() < deadline;) {
        left = false;
        for (struct task *task = tracer->tasks.all; task; task = task->hh.next) {
            if (!task->process || !task->process->watched)
                continue;
            if (!task->is_killed)
                kill(task->process->pid, SIGKILL);
            left = task->is_killed = true;
        }
        if (left)
            tracer_step(tracer, 10, -1);
    }
    tracer->listener = listener;
}

int tracer_finish(struct tracer *tracer, int exit_status)
{
    bool alive = false;

    tracer_stop_watching(tracer);
    tracer->ordered = false;
    for (const struct task *task = tracer->tasks.all; task; task = task->hh.next)
        alive |= task->table || !task->process;
    if (alive) {
        front_dismiss(exit_status);
        stops_open(&tracer->stops);
    }
    while (tracer->tasks.all &&
           (tracer_step(tracer, alive ? 60000 : EXIT_PATIENCE_MS, -1) || alive))
        ;
    while (tracer->tasks.files.in_flight_count)
        description_drop(&tracer->tasks.files,
                         tracer->tasks.files.in_flight[--tracer->tasks.files.in_flight_count]);
    return exit_status;
}
