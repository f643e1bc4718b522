#include "audit/run.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "snapshot/take.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#define TICK_MS 20
#define SETTLE_STEP_MS 50
#define PROGRESS_FIRST_NS (10 * NS_PER_S)
#define PROGRESS_NS (30 * NS_PER_S)

static void before(void *context, struct call *call)
{
    struct run *run = context;
    bool on_mount = run->mount && workplace_is_used_by(run->mount, call);

    watches_catch_up(&run->watches, call);
    if (call->type == CALL_SET_USER && run->mount)
        workplace_open_to_all(run->mount);
    /* The daemon's events can come before the call's end, and need its origin. */
    if (run->mount && (on_mount || call->type == CALL_OPEN))
        call_origin(call);
    call->wants_result = on_mount;
    if (run->options->fail_close)
        trials_before(&run->trials, &run->detection, call);
    detectors_before(&run->detection, call);
}

static void after(void *context, struct call *call)
{
    struct run *run = context;

    run->calls++;
    if (call->type == CALL_EXIT)
        watches_catch_up(&run->watches, call);
    if (call->type == CALL_UNLINK || call->type == CALL_RENAME || call->lost_count)
        if (call->type != CALL_EXIT && call->type != CALL_EXEC)
            call_origin(call);
    if (run->options->fail_close) {
        trials_after(&run->trials, &run->detection, call);
        reaction_after(&run->reaction, &run->detection, call);
    }
    if (!run->mount)
        call_events_after(&run->call_events, call);
    else if (workplace_is_used_by(run->mount, call))
        workplace_catch_up(run->mount);
    if (!run->trial)
        watches_after(&run->watches, call);
    detectors_after(&run->detection, call);
}

static void released(void *context, struct traced_description *description)
{
    struct run *run = context;

    watches_released(&run->watches, description);
    trials_released(&run->trials, description);
    if (!run->mount)
        call_events_released(&run->call_events, description);
    detectors_released(&run->detection, description);
}

static void step(struct run *run, int timeout_ms)
{
    bool is_behind = run->mount && workplace_take_events(run->mount);
    int fd = run->mount && !run->mount->broken ? run->mount->feed.connection.fd : -1;

    if (run->tracer)
        tracer_step(run->tracer, is_behind ? 0 : timeout_ms, fd);
    else
        untraced_wait(&run->untraced, is_behind ? 0 : timeout_ms, fd);
}

static void tick(struct run *run)
{
    if (run->tracer)
        tracer_catch_up(run->tracer);
    if (!run->trial)
        watches_tick(&run->watches);
    if (detectors_tick(&run->detection) && run->mount)
        workplace_take_snapshot(run->mount);
}

static void tell_progress(const struct run *run)
{
    const struct findings *findings = run->options->detection.findings;

    report(
        "%jd s into %s: %s, %s so far", (intmax_t)(run->duration_ns / NS_PER_S),
        run->trial ? "this repeat" : "the audit",
        format_count((int64_t)(run->mount ? run->mount->events : run->call_events.count), "event")
            .text,
        format_count((int64_t)(findings->count + findings->omitted), "finding").text);
}

static void follow(struct run *run)
{
    int64_t start = clock_now_ns(), next_tick = start, next_progress = PROGRESS_FIRST_NS;

    while ((run->tracer ? run->tracer->command : run->untraced.pid) && !run->timed_out) {
        step(run, TICK_MS);

        /* The program waits while we look around, so at most a third of the time goes on that. */
        int64_t now = clock_now_ns();
        if (now >= next_tick) {
            tick(run);
            next_tick = now + MAX(TICK_MS * NS_PER_MS, 3 * (clock_now_ns() - now));
        }
        run->duration_ns = now - start;
        run->timed_out = run->trial && run->duration_ns > run->limit_ns;
        if (run->duration_ns >= next_progress) {
            tell_progress(run);
            next_progress = run->duration_ns + PROGRESS_NS;
        }
    }
    run->status = run->timed_out ? -1 : run->tracer ? run->tracer->status : run->untraced.status;
}

/* Adds up how often the process has gone to sleep; the total is -1 once one is awake. */
static void add_sleeps(int64_t *total, pid_t pid)
{
    int64_t sleeps = *total < 0 ? -1 : process_sleeps(pid);

    *total = sleeps < 0 ? -1 : *total + sleeps + 1;
}

/* A child that was just forked has yet to close or exec. Gives those that are left 1 s to stay
 * asleep. */
static void let_settle(struct run *run)
{
    int64_t deadline = clock_now_ns() + NS_PER_S;

    for (int64_t before = -1, total = 0; clock_now_ns() < deadline; before = total, total = 0) {
        if (run->tracer) {
            FOR_EACH_TASK(task, &run->tracer->tasks)
                add_sleeps(&total, task->tid);
        } else {
            snapshot_find_holders(&run->mount->snapshot, run->detection.mount);
            for (size_t i = 0; i < run->mount->snapshot.holder_count; i++)
                add_sleeps(&total, run->mount->snapshot.holders[i].process.pid);
        }
        if (total == 0 || (total > 0 && total == before))
            return;
        if (!run->tracer)
            poll(NULL, 0, SETTLE_STEP_MS);
        for (int64_t end = clock_now_ns() + SETTLE_STEP_MS * NS_PER_MS;
             run->tracer && tracer_is_watching(run->tracer) && clock_now_ns() < end;)
            step(run, clock_ms_until(end));
    }
}

static bool start_traced(struct run *run, struct launch *launch)
{
    run->detection.tasks = &run->tracer->tasks;
    run->tracer->listener = (struct listener){run, before, after, released};
    run->tracer->quiet = run->trial;
    run->tracer->tasks.skips_open_paths = true;
    run->tracer->defers_opens = !run->mount;
    launch->no_leak_check = true;
    launch->groups = GROUP_MAPPINGS | GROUP_QUESTIONS |
                     (run->options->fail_close ? GROUP_WRITES : 0) |
                     (run->mount && geteuid() == 0 ? GROUP_USERS : 0);
    return tracer_start(run->tracer, launch);
}

static bool start(struct run *run, int errors)
{
    struct launch launch = {
        run->options->argv,
        {run->input, run->trial ? LAUNCH_NOTHING : run->options->output, errors},
        run->mount ? run->mount->directory : NULL,
        run->mount ? run->mount->temporary : NULL,
        .own_session = run->trial};

    if (run->tracer) {
        if (start_traced(run, &launch))
            return true;
        if (launch.refusal && (!run->mount || run->trial))
            report("cannot follow %s: %s%s", *launch.argv, launch_describe_refusal(&launch),
                   run->mount ? "" : "; without --here the first five kinds need no ptrace");
        if (!launch.refusal || !run->mount || run->trial)
            return false;
        report("%s, so only the mount's events are audited", launch_describe_refusal(&launch));
        run->tracer = NULL;
        run->detection.tasks = NULL;
    }
    return (!run->trial || workplace_fail_close(run->mount, run->trial->visit)) &&
           untraced_start(&run->untraced, &launch);
}

/* With no tracer, all that can be told is whether the error was named on standard error. */
static bool has_named_error(int errors)
{
    char text[16384];
    ssize_t length = pread(errors, text, sizeof(text) - 1,
                           MAX(0, lseek(errors, 0, SEEK_END) - (off_t)sizeof(text) + 1));

    text[MAX(length, 0)] = '\0';
    return reaction_names_error(text);
}

static void conclude(struct run *run, int errors)
{
    struct detection *detection = &run->detection;

    if (!run->trial)
        let_settle(run);
    if (run->mount)
        workplace_catch_up(run->mount);
    detection->ended = true;
    detection->succeeded = run->status == (run->first ? run->first->status : 0);
    if (run->trial && run->tracer)
        reaction_judge(&run->reaction, &run->first->reaction, detection);
    else if (run->trial)
        detection->strike.reported = has_named_error(errors);
    tick(run);
    run->events = run->mount ? run->mount->events : run->call_events.count;
    if (run->tracer) {
        run->closes = run->trials.closes;
        run->struck = detection->strike.process.pid != 0;
    } else if (run->mount) {
        run->closes = run->mount->closes;
        run->struck = run->mount->close_failed;
    }
}

static bool observe(struct run *run)
{
    int errors = !run->trial   ? STDERR_FILENO
                 : run->tracer ? LAUNCH_NOTHING
                               : memfd_create("errors", MFD_CLOEXEC);
    bool started = start(run, errors);

    if (started) {
        follow(run);
        conclude(run, errors);
    }
    detectors_end(&run->detection);
    watches_clear(&run->watches);
    if (run->tracer && run->trial)
        tracer_kill(run->tracer);
    if (run->tracer)
        tracer_stop_watching(run->tracer);
    else
        untraced_finish(&run->untraced);
    if (errors > STDERR_FILENO)
        close(errors);
    return started;
}

bool run_command(struct run *run)
{
    const struct run_options *options = run->options;
    struct workplace place = {&run->detection, .watches = &run->watches};
    char *folder = getcwd(NULL, 0);
    bool seen;

    run->detection =
        (struct detection){&options->detection, run->trial ? run->trial->failure : FAIL_NOTHING,
                           .here = options->here, .folder = folder ?: "."};
    run->trials.trial = run->trial;
    run->call_events.run = &run->detection;
    run->watches =
        (struct watches){&run->call_events, .writes_unseen = options->here && !options->fail_close};
    run->untraced.pidfd = -1;
    if (options->here) {
        seen = observe(run);
    } else if ((seen = workplace_open(&place, options->mount_options, options->copy))) {
        run->mount = &place;
        seen = observe(run);
        seen = workplace_close(&place) && seen;
        run->mount = NULL;
    }
    free(folder);
    return seen;
}
