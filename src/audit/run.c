#include "audit/run.h"

#include "audit/child.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "client/scratch.h"
#include "snapshot/take.h"

#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <sys/param.h>
#include <unistd.h>

#define TICK_MS 20
#define EVENTS_PER_TICK 10000
#define SETTLE_STEP_MS 50

static bool fill(const char *directory, const char *point)
{
    struct child child = {0};
    char *contents = must_format("%s/.", directory);
    const char *argv[] = {"cp",  "-R", "--preserve=mode,timestamps,links", "--", contents,
                          point, NULL};
    bool started = child_start(&child, (char **)argv, ".", -1, STDERR_FILENO);
    bool copied = started && child_reap(&child) == 0;

    if (started && !copied)
        report("%s: could not be copied to the mount", directory);
    free(contents);
    return copied;
}

static void take_event(void *context, const struct event *event)
{
    struct run *run = context;

    run->lost_events += event->type == EVENT_LOST ? event->count : 0;
    run->events += event->ino > ROOT_INO && event->type != EVENT_FORGET;
    run->closes += event->type == EVENT_FLUSH && event->unsynced;
    run->close_failed |= event->type == EVENT_FLUSH && event->error;
    detectors_event(&run->detection, event);
}

static void take_snapshot_if_wanted(struct run *run)
{
    if (detectors_want_snapshot(&run->detection, clock_real_ns()) &&
        snapshot_take(&run->snapshot, &run->connection, SNAPSHOT_ALL))
        detectors_snapshot(&run->detection, &run->snapshot);
}

static void follow(struct run *run, const struct child *child)
{
    struct pollfd fds[] = {{child->pidfd, POLLIN, 0}, {run->feed.connection.fd, POLLIN, 0}};
    int64_t start = clock_now_ns();
    int64_t next_tick = start;
    enum feed_result result = FEED_QUIET;
    struct event event;

    while (!fds[0].revents) {
        poll(fds, result == FEED_ENDED ? 1 : 2, result == FEED_EVENT ? 0 : TICK_MS);
        for (int i = 0;
             i < EVENTS_PER_TICK && (result = feed_next(&run->feed, &event, 0)) == FEED_EVENT; i++)
            take_event(run, &event);

        /* Events pile up while a snapshot is taken, so at most a third of the time goes on them. */
        int64_t now = clock_now_ns();
        if (result != FEED_EVENT && now >= next_tick) {
            take_snapshot_if_wanted(run);
            next_tick = now + MAX(TICK_MS * NS_PER_MS, 3 * (clock_now_ns() - now));
        }
        run->duration_ns = now - start;
        run->timed_out = run->fail_close && run->duration_ns > run->limit_ns;
        if (run->timed_out)
            kill(-child->pid, SIGKILL);
    }
}

/* A child that was just forked has yet to close or exec. Gives all holders 1 s to stay asleep. */
static void let_holders_settle(struct snapshot *snapshot, dev_t device)
{
    int64_t deadline = clock_now_ns() + NS_PER_S;

    for (int64_t before = -1, total; clock_now_ns() < deadline; before = total) {
        snapshot_find_holders(snapshot, device);
        total = 0; /* of the times that they have gone to sleep, or -1 if one is awake */
        for (size_t i = 0; i < snapshot->holder_count && total >= 0; i++) {
            int64_t sleeps = process_sleeps(snapshot->holders[i].process.pid);

            total = sleeps < 0 ? -1 : total + sleeps + 1;
        }
        if (total == 0 || (total > 0 && total == before))
            return;
        poll(NULL, 0, SETTLE_STEP_MS);
    }
}

static bool observe(struct run *run, const char *point)
{
    struct child child = {.is_repeat = run->fail_close};

    if ((run->fail_close &&
         !connection_tell(&run->connection, "fault-add",
                          must(json_pack("{sI}", "nth", (json_int_t)run->fail_close)))) ||
        !child_start(&child, run->argv, point, run->input, run->output))
        return false;
    run->feed.connection.quiet = run->connection.quiet = true; /* a failure is reported below */
    follow(run, &child);
    run->status = child_reap(&child);
    run->detection.ended = true;
    run->detection.succeeded = run->status == 0;
    if (!run->fail_close)
        let_holders_settle(&run->snapshot, run->connection.mount.device);

    bool complete = feed_catch_up(&run->feed, take_event, run);
    if (!complete)
        report("the scratch filesystem stopped before the command had ended");
    take_snapshot_if_wanted(run);
    if (run->snapshot.skipped_count)
        report("%s; a descriptor leaked to them is not reported",
               format_skipped(&run->snapshot).text);
    detectors_end(&run->detection);
    if (run->lost_events)
        report("%" PRIu64 " events were lost, so the audit cannot be trusted; "
               "try again on a machine with less to do",
               run->lost_events);
    return complete && !run->lost_events;
}

bool run_command(struct run *run)
{
    struct scratch scratch;

    run->feed.connection.fd = run->connection.fd = -1;
    if (!scratch_mount(&scratch, "trace_reads", false))
        return false;

    bool seen = (!run->copy || fill(run->copy, scratch.point)) &&
                feed_open(&run->feed, scratch.point) &&
                connection_open(&run->connection, scratch.point) &&
                connection_ping(&run->connection) && /* the daemon drops one that never asks */
                observe(run, scratch.point);
    feed_close(&run->feed);
    connection_close(&run->connection);
    snapshot_clear(&run->snapshot);
    return scratch_unmount(&scratch) && seen;
}
