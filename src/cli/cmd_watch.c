/* lastclose watch: keeps a snapshot up to date, for view/screen.c to draw. */
#include "base/clock.h"
#include "base/interrupt.h"
#include "base/report.h"
#include "cli/command.h"
#include "client/feed.h"
#include "snapshot/query.h"
#include "snapshot/take.h"
#include "view/screen.h"

#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

#define INODES_SHOWN 20000

/*
 * fork() and dup() send no request, so we must keep looking. The rest after a look is a multiple of
 * its length. An event cuts it short, but two looks for events have the least rest between them.
 */
#define REST_MIN_NS (200 * NS_PER_MS)
#define REST_MAX_NS NS_PER_S
#define REST_PER_LOOK 10
#define LEAST_REST_PER_LOOK 3

#define FRAME_MS 40
#define EVENTS_PER_FRAME 100000

/* With display.has_events it has a feed, a connection and a shortlist; otherwise a query. */
struct watcher {
    struct feed feed;
    struct connection connection;
    struct shortlist shortlist;
    struct query query;
    struct pollfd process;       /* readable once the one that is watched has ended; or -1 */
    struct screen_events events; /* these go on while the display is paused */
    struct display display;
    int64_t next_look, earliest_look, last_look_ns;
    bool changed; /* an event has asked for the next look */
};

static bool look(struct watcher *watcher)
{
    struct snapshot *snapshot = &watcher->display.snapshot;
    int64_t start = clock_now_ns();

    if (watcher->display.has_events ? !snapshot_take_among(snapshot, &watcher->connection,
                                                           INODES_SHOWN, &watcher->shortlist)
                                    : !query_take(snapshot, &watcher->query))
        return false;
    screen_update(&watcher->display);

    int64_t end = clock_now_ns();
    /* One slow look, such as the first, is no reason to fall behind. */
    int64_t cost = MIN(end - start, watcher->last_look_ns);
    int64_t least = LEAST_REST_PER_LOOK * cost;

    watcher->last_look_ns = end - start;
    /* A look that was slow because it waited has cost nothing to rest from. */
    if (snapshot->skipped_count)
        least = MIN(least, REST_MAX_NS);
    watcher->earliest_look = watcher->changed ? end + least : end;
    watcher->changed = false;
    watcher->next_look = end + MAX(least, MAX(REST_MIN_NS, MIN(REST_MAX_NS, REST_PER_LOOK * cost)));
    return true;
}

static void take_event(struct watcher *watcher, const struct event *event)
{
    screen_note(&watcher->events, event);
    shortlist_add(&watcher->shortlist, event->process.pid);
    if (event->type != EVENT_READ && event->type != EVENT_WRITE) {
        watcher->changed = true;
        watcher->next_look = watcher->earliest_look;
    }
}

static bool take_events(struct watcher *watcher)
{
    enum feed_result result = FEED_EVENT;
    struct event event;

    for (int i = 0; i < EVENTS_PER_FRAME && result == FEED_EVENT; i++)
        if ((result = feed_next(&watcher->feed, &event, 0)) == FEED_EVENT)
            take_event(watcher, &event);
    if (result == FEED_ENDED)
        connection_fail(&watcher->connection,
                        watcher->feed.connection.gone ? DAEMON_HUNG_UP : DAEMON_SENSELESS);
    return result != FEED_ENDED;
}

static bool process_has_ended(struct watcher *watcher)
{
    return poll(&watcher->process, 1, 0) > 0;
}

/* Returns false if what was watched ended it. */
static bool watch(struct watcher *watcher)
{
    struct pollfd keys = {.fd = STDIN_FILENO, .events = POLLIN};
    struct display *display = &watcher->display;

    while (!interrupt_pending() && !(keys.revents & POLLHUP) && screen_take_keys(display)) {
        if (display->has_events ? !take_events(watcher) : process_has_ended(watcher))
            return false;
        if (!display->paused && clock_now_ns() >= watcher->next_look && !look(watcher))
            return false;
        if (!display->paused)
            display->events = watcher->events;
        screen_draw(display);
        poll(&keys, 1, FRAME_MS);
    }
    return true;
}

/* Says why it could not go on, and returns whether that is trouble. */
static bool report_end(struct watcher *watcher)
{
    if (watcher->connection.gone) {
        report("%s has been unmounted", watcher->connection.mount.point);
        return false;
    }
    if (process_has_ended(watcher)) {
        report("process %d has ended", *watcher->query.pids);
        return false;
    }
    if (watcher->display.has_events)
        connection_report(&watcher->connection);
    else
        report("%s", watcher->query.error);
    return true;
}

static int show(struct watcher *watcher)
{
    bool answering = look(watcher);

    interrupt_catch();
    if (answering) {
        if (!screen_open(&watcher->display))
            return EXIT_TROUBLE;
        answering = watch(watcher);
        screen_close(&watcher->display);
    }
    return !answering && report_end(watcher) ? EXIT_TROUBLE : EXIT_WELL;
}

static bool choose_mount(struct watcher *watcher, const char *path)
{
    if (!feed_open_without_holding(&watcher->feed, path) ||
        !connection_open_mount(&watcher->connection, &watcher->feed.connection.mount, false))
        return false;
    watcher->connection.quiet = watcher->feed.connection.quiet = true;
    watcher->display.has_events = true;
    watcher->display.title = format_escaped(watcher->connection.mount.point);
    watcher->display.if_empty = "Nothing is open, locked or nameless.";
    return true;
}

static bool choose_path(struct watcher *watcher, char *const *path)
{
    if (location_find(*path).ours)
        return choose_mount(watcher, *path);
    /* An inherited descriptor would keep its file alive unseen; but the path can lead through one.
     */
    if (!strstr(*path, "/fd/"))
        closefrom(STDERR_FILENO + 1);
    watcher->query.paths = path;
    watcher->query.path_count = 1;
    watcher->display.title = format_escaped(*path);
    watcher->display.if_empty = "No deleted file is seen to be held.";
    return true;
}

/* Without a pidfd, a query that fails is what tells of the end. */
static void choose_process(struct watcher *watcher, const pid_t *pid)
{
    closefrom(STDERR_FILENO + 1); /* or we could be the write end that a reader waits for */
    watcher->query.pids = pid;
    watcher->query.pid_count = 1;
    watcher->process.fd = (int)syscall(SYS_pidfd_open, *pid, 0);
    watcher->display.title = format_string("--pid %d", *pid);
    watcher->display.if_empty = "No descriptor is in sight.";
}

static int run(int argc, char **argv)
{
    /* The sources are quiet, as the screen would wipe out a message. */
    struct watcher watcher = {.query.quiet = true, .process = {.fd = -1, .events = POLLIN}};
    pid_t pid = 0;

    while (command_next_option(&command_watch, argc, argv) != -1) {
        if (pid)
            command_misuse(&command_watch, "give --pid only once");
        pid = (pid_t)command_number(&command_watch, "--pid", optarg, 1, INT32_MAX);
    }
    if (pid && optind < argc)
        command_misuse(&command_watch, "give a PATH or --pid, not both");
    if (pid) {
        choose_process(&watcher, &pid);
    } else {
        command_operand(&command_watch, argc, argv, "PATH");
        if (!choose_path(&watcher, &argv[argc - 1]))
            return EXIT_TROUBLE;
    }

    int status = show(&watcher);
    screen_free(&watcher.display);
    if (watcher.display.has_events) {
        shortlist_clear(&watcher.shortlist);
        connection_close(&watcher.connection);
        feed_close(&watcher.feed);
    }
    return status;
}

const struct command command_watch = {
    .name = "watch",
    .usage = "PATH\n--pid N",
    .summary = "show descriptors, descriptions, inodes, names and space, live",
    .description = "Show processes, open file descriptions, inodes and names side by side. Of a\n"
                   "lastclosefs mount, show all that is open and the latest events; of any other\n"
                   "path, what holders finds. Space pauses, the arrows scroll and q quits.",
    .options =
        (const struct command_option[]){
            {'p', "pid", "N", "show that process's descriptors, until it ends"},
            {0},
        },
    .run = run,
};
