#include "script/run/runner.h"

#include "base/clock.h"
#include "base/interrupt.h"
#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "script/parse/argument.h"
#include "script/verbs/calls.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/*
 * A call is blocked when its process sleeps and nothing is on its way to wake it. Our own daemon
 * can say that it has served every request. Of any other filesystem, and of a call that was not
 * expected to block, the only sign is that one sleep goes on.
 */
#define QUIET_MONITORED_MS 5
#define QUIET_MS 50
#define QUIET_UNEXPECTED_MS 300
#define NEVER_BLOCKED 0

#define SLICE_MS 50 /* between looks for Ctrl-C */
#define KILL_WAIT_MS 1000

static struct reply failure(int error)
{
    return (struct reply){.kind = REPLY_FAILED, .value = error};
}

static struct reply success(const char *text)
{
    struct reply reply = {.kind = REPLY_RETURNED};

    snprintf(reply.text, sizeof(reply.text), "%s", text);
    return reply;
}

static struct reply unmade(const struct runner *runner, int process, const char *state)
{
    struct reply reply = {.kind = REPLY_UNMADE};

    snprintf(reply.text, sizeof(reply.text), "%s %s",
             runner->script->scope.process_names.items[process], state);
    return reply;
}

static struct reply await_reply(struct runner *runner, struct subprocess *subprocess, int quiet_ms)
{
    struct workspace *workspace = runner->workspace;
    int64_t limit_ms = (int64_t)workspace->timeout_ms * (subprocess->loops ? LOOP_TIME_FACTOR : 1);
    int64_t deadline = clock_now_ns() + limit_ms * NS_PER_MS;
    /* A FUSE filesystem that takes no interrupts keeps its waiters in an uninterruptible sleep. */
    int64_t (*count_sleeps)(pid_t) = quiet_ms == QUIET_MS ? process_sleeps_any_way : process_sleeps;
    struct reply reply;

    while (clock_ms_until(deadline) > 0 && !interrupt_pending()) {
        int64_t sleeps = quiet_ms == NEVER_BLOCKED ? -1 : count_sleeps(subprocess->pid);

        if (sleeps >= 0 && workspace->monitor)
            monitor_catch_up(workspace->monitor);
        if (subprocess_receive(subprocess, &reply,
                               sleeps >= 0 ? quiet_ms
                               : quiet_ms  ? 1
                                           : SLICE_MS))
            return reply;
        if (sleeps >= 0 && count_sleeps(subprocess->pid) == sleeps)
            return subprocess_receive(subprocess, &reply, 0)
                       ? reply
                       : (struct reply){.kind = REPLY_BLOCKED};
    }
    return (struct reply){.kind = REPLY_HUNG, .value = limit_ms};
}

static int quiet_ms_for(const struct runner *runner, const struct step *step)
{
    if (expectation_has(&step->wanted, EXPECT_BLOCKS))
        return workspace_has_daemon(runner->workspace) ? QUIET_MONITORED_MS : QUIET_MS;
    if ((runner->lenient || expectation_has(&step->wanted, EXPECT_UNKNOWN)) && step_may_block(step))
        return QUIET_UNEXPECTED_MS;
    return NEVER_BLOCKED;
}

/* Puts the value of each name and process in its argument. */
static struct request prepare(const struct runner *runner, const struct step *step)
{
    struct request request = {.context = step->context, .measure = runner->measure};
    const struct script_process *owner = &runner->processes[step->process];
    struct parameter parameter;

    memcpy(request.arguments, step->arguments, sizeof(request.arguments));
    for (size_t i = 0; verb_parameter(step->verb, i, &parameter); i++) {
        struct argument *argument = &request.arguments[i];

        if (parameter.type == ARGUMENT_PROCESS) {
            owner = &runner->processes[argument->name];
            argument->number = owner->subprocess.pid;
        } else if (argument->name >= 0 && parameter.type != ARGUMENT_CHILD) {
            argument->number = owner->values[argument->name];
        }
    }
    return request;
}

static struct reply start_process(struct runner *runner, int index)
{
    struct script_process *process = &runner->processes[index];

    if (!subprocess_start(&process->subprocess, runner->script->scope.process_names.items[index],
                          runner->workspace->path, false))
        return failure(errno);

    struct reply reply = await_reply(runner, &process->subprocess, NEVER_BLOCKED);
    /* It is not in the scratch directory, so it must never be asked for anything. */
    if (reply.kind != REPLY_RETURNED)
        kill(process->subprocess.pid, SIGKILL);
    return reply;
}

static struct reply run_fork(struct runner *runner, struct script_process *parent,
                             const struct verb *verb, struct request *request)
{
    struct script_process *child = &runner->processes[request->arguments[0].name];
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return failure(errno);
    subprocess_send(&parent->subprocess, verb, request, sockets[1]);
    close(sockets[1]);

    struct reply reply = await_reply(runner, &parent->subprocess, NEVER_BLOCKED);
    if (reply.kind != REPLY_RETURNED) {
        close(sockets[0]);
        return reply;
    }
    if (!subprocess_adopt(&child->subprocess, (pid_t)reply.value, sockets[0], false))
        return failure(errno);
    memcpy(child->values, parent->values, sizeof(child->values));
    memcpy(child->names_descriptor, parent->names_descriptor, sizeof(child->names_descriptor));

    struct reply first = await_reply(runner, &child->subprocess, NEVER_BLOCKED);
    return first.kind == REPLY_RETURNED ? reply : first;
}

static struct reply begin_call(struct runner *runner, const struct step *step)
{
    struct script_process *process = &runner->processes[step->process];
    struct request request = prepare(runner, step);
    struct parameter first;
    struct reply reply =
        process->subprocess.pid ? success("") : start_process(runner, step->process);

    memcpy(process->sets, step->sets, sizeof(process->sets));
    process->sets_descriptor = step->verb->gives == NAME_FD;
    process->background = step->background;
    process->call_fd = verb_parameter(step->verb, 0, &first) && first.type == ARGUMENT_FD
                           ? request.arguments[0].number
                           : -1;
    if (reply.kind != REPLY_RETURNED)
        return reply;
    if (step->verb->role == ROLE_FORK)
        return run_fork(runner, process, step->verb, &request);
    subprocess_send(&process->subprocess, step->verb, &request, -1);
    if (step->background)
        return (struct reply){.kind = REPLY_STARTED};

    reply = await_reply(runner, &process->subprocess, quiet_ms_for(runner, step));
    if (step->verb->role == ROLE_EXIT && reply.kind == REPLY_EXITED && reply.value == 0)
        return success("exited");
    if (step->verb->role == ROLE_EXEC && reply.kind == REPLY_RETURNED)
        return success("the new program runs");
    return reply;
}

/* A number that is given out again no longer goes by the names that it had. */
static void disown_names(struct script_process *process, int64_t descriptor)
{
    for (size_t i = 0; i < NAMES_MAX; i++)
        if (process->values[i] == descriptor)
            process->names_descriptor[i] = false;
}

static void run_call(struct runner *runner, const struct step *step, struct outcome *outcome)
{
    struct script_process *process = &runner->processes[step->process];
    struct reply *reply = &outcome->reply;

    if (step->verb->role == ROLE_AWAIT) {
        *reply = process->subprocess.busy
                     ? await_reply(runner, &process->subprocess, quiet_ms_for(runner, step))
                     : process->reply;
    } else {
        /* Only after a bare "=> ?" can the parser have let either of these by. */
        if (process->pending || process->subprocess.ended) {
            *reply =
                unmade(runner, step->process,
                       process->subprocess.ended ? "has ended"
                                                 : "blocked in its last call; 'await' it first");
            return;
        }
        process->pending = must(strdup(outcome->call));
        *reply = begin_call(runner, step);
    }
    if (process->subprocess.busy)
        return;
    process->reply = *reply;
    free(process->pending);
    process->pending = NULL;
    if (process->sets_descriptor && reply->kind == REPLY_RETURNED)
        disown_names(process, reply->value);
    if (process->sets_descriptor && reply->kind == REPLY_RETURNED && process->sets[1] >= 0)
        disown_names(process, reply->second);
    /* As in C, a name holds -1 after a call that failed. At a prompt it keeps what it had. */
    for (size_t i = 0; i < 2; i++) {
        if (process->sets[i] >= 0 && reply->kind == REPLY_RETURNED)
            process->names_descriptor[process->sets[i]] = process->sets_descriptor;
        if (process->sets[i] >= 0 && reply->kind == REPLY_RETURNED)
            process->values[process->sets[i]] = i ? reply->second : reply->value;
        else if (process->sets[i] >= 0 && expectation_allows_success(&step->wanted) &&
                 !runner->lenient)
            process->values[process->sets[i]] = -1;
    }
}

static struct reply run_kill(struct runner *runner, const struct step *step)
{
    struct subprocess *subprocess = &runner->processes[step->arguments[0].name].subprocess;
    int signal = (int)step->arguments[1].number;

    if (subprocess->pid == 0)
        return failure(ESRCH);
    if (subprocess->ended)
        return unmade(runner, step->arguments[0].name, "has ended");

    bool caught = process_catches(subprocess->pid, signal);
    if (kill(subprocess->pid, signal) != 0)
        return failure(errno);
    if (caught)
        return success("caught");
    if (!subprocess_await_end(subprocess, runner->workspace->timeout_ms))
        return (struct reply){.kind = REPLY_HUNG, .value = runner->workspace->timeout_ms};
    return success("killed");
}

static struct reply run_df(struct runner *runner)
{
    struct reply reply = workspace_ask(runner->workspace, &verb_df, NULL);

    if (reply.kind == REPLY_RETURNED && runner->workspace->shares_space) {
        reply.value -= runner->used_start;
        snprintf(reply.text, sizeof(reply.text), "%s %s than at the start",
                 text_bytes(llabs(reply.value)).text, reply.value < 0 ? "less" : "more");
    }
    return reply;
}

static void run_directive(struct runner *runner, const struct step *step, struct outcome *outcome)
{
    struct workspace *workspace = runner->workspace;
    enum verb_role role = step->verb->role;
    int number = (int)step->arguments[0].number;

    outcome->reply = success("done");
    if (role == ROLE_KILL) {
        outcome->reply = run_kill(runner, step);
    } else if (role == ROLE_DF) {
        outcome->reply = run_df(runner);
    } else if (role == ROLE_DU) {
        outcome->reply = workspace_ask(workspace, &verb_du, workspace->inside);
    } else if (role == ROLE_CRASH) {
        /* The daemon goes first, so that it never hears of the processes' closes. */
        workspace_crash(workspace);
        runner_finish(runner);
    } else if (role == ROLE_REMOUNT) {
        outcome->broken = !workspace_remount(workspace, outcome->log, sizeof(outcome->log));
    } else {
        outcome->broken = !monitor_add_fault(
            workspace->monitor, role == ROLE_FAULT ? number : 0, role == ROLE_DELAY ? number : 0,
            step->arguments[1].given ? step->arguments[1].text : NULL, step->arguments[2].number);
    }
}

/* A step's events include those of the blocked calls that it woke. */
static void collect_events(struct runner *runner, struct outcome *outcome)
{
    for (struct script_process *process = runner->processes;
         process < runner->processes + PROCESSES_MAX; process++)
        if (process->subprocess.busy && !process->subprocess.ended && !process->background &&
            outcome->reply.kind != REPLY_HUNG)
            process->reply = await_reply(runner, &process->subprocess, QUIET_MONITORED_MS);

    pid_t pids[PROCESSES_MAX];
    struct tables_request request = runner_tables_request(runner, pids);
    if (!monitor_finish(runner->workspace->monitor, &request)) {
        report("%s: lastclosefs has stopped answering", runner->workspace->path);
        outcome->broken = true;
    }
    if (runner->workspace->tmpfs)
        runner->workspace->monitor->snapshot.used_bytes =
            workspace_ask(runner->workspace, &verb_df, NULL).value;
    hidden_names_note(&runner->hidden_names, &runner->workspace->monitor->events);
}

void runner_start(struct runner *runner, const struct script *script, struct workspace *workspace)
{
    *runner = (struct runner){.script = script, .workspace = workspace};
    if (workspace->shares_space)
        runner->used_start = workspace_ask(workspace, &verb_df, NULL).value;
}

char *runner_describe(const struct runner *runner, const struct step *step)
{
    struct step filled = *step;

    if (verb_takes_prose(step->verb) || step->verb->role == ROLE_EVENTS)
        return NULL;
    if (step->verb->role == ROLE_AWAIT)
        return must_format("... %s", runner->processes[step->process].pending ?: "");
    hidden_names_fill_in(&runner->hidden_names, &filled);
    return step_as_c(&runner->script->scope, &filled);
}

struct tables_request runner_tables_request(const struct runner *runner, pid_t pids[PROCESSES_MAX])
{
    const struct workspace *workspace = runner->workspace;
    struct tables_request request = {.pids = pids, .fd_limit = SUBPROCESS_CONTROL_FD};

    for (size_t i = 0; i < PROCESSES_MAX; i++)
        if (runner->processes[i].subprocess.pid && !runner->processes[i].subprocess.ended)
            pids[request.pid_count++] = runner->processes[i].subprocess.pid;
    /* To list a lastclosefs would cause events, and its daemon knows the names. */
    if (workspace_has_daemon(workspace))
        request.device = workspace->monitor->connection.mount.device;
    else
        request.folder = workspace->path;
    return request;
}

void runner_step(struct runner *runner, const struct step *step, struct outcome *outcome)
{
    struct workspace *workspace = runner->workspace;

    *outcome = (struct outcome){.step = step, .met = true};
    if (verb_takes_prose(step->verb))
        return;
    if (step->verb->role == ROLE_EVENTS) {
        if (workspace->monitor)
            judge_events(workspace, outcome);
        return;
    }

    struct step filled = *step;
    outcome->call = runner_describe(runner, step);
    hidden_names_fill_in(&runner->hidden_names, &filled);
    step = &filled;
    if (workspace->monitor)
        monitor_begin(workspace->monitor);
    if (step->process >= 0)
        run_call(runner, step, outcome);
    else
        run_directive(runner, step, outcome);
    if (workspace->monitor && !outcome->broken)
        collect_events(runner, outcome);
    judge_reply(workspace, step, outcome);
    outcome->wanted = expectation_describe(&step->wanted);
    outcome->got = reply_describe(&outcome->reply, step->result);
    outcome->shown = reply_as_c(&outcome->reply, &step->form);
}

void outcome_clear(struct outcome *outcome)
{
    free(outcome->call);
    outcome->call = NULL;
}

bool runner_finish(struct runner *runner)
{
    struct script_process *const end = runner->processes + PROCESSES_MAX;
    int64_t deadline = clock_now_ns() + KILL_WAIT_MS * NS_PER_MS;
    bool all_ended = true;

    for (struct script_process *process = runner->processes; process < end; process++)
        if (process->subprocess.pid)
            kill(process->subprocess.pid, SIGKILL);
    for (struct script_process *process = runner->processes; process < end; process++)
        if (process->subprocess.pid)
            all_ended &= subprocess_await_end(&process->subprocess, clock_ms_until(deadline));
    /* Only now are they all our own children. */
    for (struct script_process *process = runner->processes; process < end; process++) {
        subprocess_reap(&process->subprocess);
        free(process->pending);
        process->pending = NULL;
    }
    return all_ended;
}
