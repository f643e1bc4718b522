#include "audit/run.h"

#include "audit/child.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/report.h"
#include "client/feed.h"
#include "client/scratch.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#define TICK_MS 20
#define EVENTS_PER_TICK 10000

struct observer {
    struct trial *trial;
    struct inquiry inquiry;
    struct feed feed;
    uint64_t lost;
};

static bool fill(const char *source, const char *point)
{
    char *whole = realpath(source, NULL);
    struct child child = {0};

    if (!whole) {
        report("%s: %s; --copy takes a directory", source, strerror(errno));
        return false;
    }

    char *contents = must_format("%s/.", whole);
    const char *argv[] = {"cp", "-R", "--preserve=mode,timestamps,links", contents, ".", NULL};
    bool started = child_start(&child, (char **)argv, point, -1, STDERR_FILENO);
    bool copied = started && child_reap(&child) == 0;
    if (started && !copied)
        report("%s: could not be copied to the mount", source);
    free(contents);
    free(whole);
    return copied;
}

static void see(void *context, const struct event *event)
{
    struct observer *observer = context;
    struct inquiry *inquiry = &observer->inquiry;
    struct trial *trial = observer->trial;

    observer->lost += event->type == EVENT_LOST ? event->count : 0;
    trial->events += event->ino > ROOT_INO && event->type != EVENT_FORGET;
    trial->closes += event->type == EVENT_FLUSH && event->unsynced;
    if (event->type == EVENT_FLUSH) {
        feed_drop_event(&inquiry->last_flush);
        inquiry->last_flush = feed_keep_event(event);
    }
    ledger_before(&inquiry->ledger, event);
    if (trial->fail_close) {
        strike_see(inquiry, event);
    } else {
        lost_lock_see(inquiry, event);
        deleted_see(inquiry, event);
    }
    ledger_after(&inquiry->ledger, event);
}

static void follow(struct observer *observer, const struct child *child)
{
    struct pollfd fds[] = {{child->pidfd, POLLIN, 0}, {observer->feed.connection.fd, POLLIN, 0}};
    struct trial *trial = observer->trial;
    int64_t start = clock_now_ns();
    enum feed_result result = FEED_QUIET;
    struct event event;

    while (!fds[0].revents) {
        poll(fds, result == FEED_ENDED ? 1 : 2, result == FEED_EVENT ? 0 : TICK_MS);
        for (int i = 0; i < EVENTS_PER_TICK; i++) {
            if ((result = feed_next(&observer->feed, &event, 0)) != FEED_EVENT)
                break;
            see(observer, &event);
        }
        deleted_tick(&observer->inquiry);
        trial->duration_ns = clock_now_ns() - start;
        if (trial->fail_close && trial->duration_ns > trial->limit_ns) {
            trial->timed_out = true;
            child_kill(child);
        }
    }
}

static bool arm(struct observer *observer)
{
    json_int_t nth = (json_int_t)observer->trial->fail_close;

    return connection_tell(&observer->inquiry.connection, "fault-add",
                           must(json_pack("{sI}", "nth", nth)));
}

static bool observe(struct observer *observer, const char *point)
{
    struct inquiry *inquiry = &observer->inquiry;
    struct trial *trial = observer->trial;
    struct child child = {.hidden = trial->fail_close};

    if ((trial->fail_close && !arm(observer)) ||
        !child_start(&child, trial->argv, point, trial->input, trial->output))
        return false;
    follow(observer, &child);
    trial->status = child_reap(&child);
    if (!trial->fail_close)
        leaked_wait(inquiry);

    bool complete = feed_catch_up(&observer->feed, see, observer);
    if (!complete)
        report("the scratch filesystem stopped before the command had ended");
    if (!trial->fail_close)
        leaked_end(inquiry);
    lost_lock_end(inquiry);
    deleted_end(inquiry);
    trial->struck = strike_end(inquiry, trial->status == 0);
    if (observer->lost)
        report("%" PRIu64 " events were lost, so the audit cannot be trusted; "
               "try again on a machine with less to do",
               observer->lost);
    return complete && !observer->lost;
}

bool trial_run(struct trial *trial, struct findings *findings)
{
    static struct observer observer;
    static struct scratch scratch;
    struct inquiry *inquiry = &observer.inquiry;

    if (!scratch_mount(&scratch, "trace_reads", false))
        return false;
    observer = (struct observer){
        .trial = trial,
        .inquiry = {.connection.fd = -1, .findings = findings, .thresholds = trial->thresholds},
        .feed.connection.fd = -1,
    };

    bool seen = (!trial->copy || fill(trial->copy, scratch.point)) &&
                feed_open(&observer.feed, scratch.point) &&
                connection_open(&inquiry->connection, scratch.point) &&
                observe(&observer, scratch.point);
    feed_close(&observer.feed);
    connection_close(&inquiry->connection);
    feed_drop_event(&inquiry->last_flush);
    ledger_clear(&inquiry->ledger);
    return scratch_unmount(&scratch) && seen;
}
