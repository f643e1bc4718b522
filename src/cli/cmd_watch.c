/* lastclose watch: keeps a snapshot up to date, for view/screen.c to draw. */
#include "base/clock.h"
#include "base/interrupt.h"
#include "base/report.h"
#include "cli/command.h"
#include "client/feed.h"
#include "snapshot/take.h"
#include "view/screen.h"

#include <poll.h>
#include <sys/param.h>
#include <unistd.h>

#define INODES_SHOWN 20000

/* fork() and dup() send no request, so we must keep looking; but rest longer after a slow look. */
#define LOOK_NS (200 * NS_PER_MS)
#define REST_PER_LOOK 20
#define REST_MAX_NS (5 * NS_PER_S)

#define FRAME_MS 40
#define EVENTS_PER_FRAME 100000

struct watcher {
    struct feed feed;
    struct connection connection;
    struct screen_events events; /* these go on while the display is paused */
    struct display display;
    int64_t next_look;
};

static bool look(struct watcher *watcher)
{
    struct snapshot *snapshot = &watcher->display.snapshot;
    int64_t start = clock_now_ns();

    if (!snapshot_take(snapshot, &watcher->connection, INODES_SHOWN))
        return false;
    graph_free(&watcher->display.graph);
    watcher->display.graph = graph_build(snapshot->inodes, snapshot->inode_count);

    int64_t end = clock_now_ns();
    /* A look that was slow because it waited has cost nothing to rest from. */
    int64_t longest = snapshot->skipped_count ? NS_PER_S : REST_MAX_NS;
    watcher->next_look = end + MIN(longest, MAX(LOOK_NS, REST_PER_LOOK * (end - start)));
    return true;
}

static bool take_events(struct watcher *watcher)
{
    enum feed_result result = FEED_EVENT;
    struct event event;

    for (int i = 0; i < EVENTS_PER_FRAME && result == FEED_EVENT; i++)
        if ((result = feed_next(&watcher->feed, &event, 0)) == FEED_EVENT)
            screen_note(&watcher->events, &event);
    if (result == FEED_ENDED)
        connection_fail(&watcher->connection,
                        watcher->feed.connection.gone ? DAEMON_HUNG_UP : DAEMON_SENSELESS);
    return result != FEED_ENDED;
}

/* Returns false if the mount ended it. */
static bool watch(struct watcher *watcher)
{
    struct pollfd keys = {.fd = STDIN_FILENO, .events = POLLIN};
    struct display *display = &watcher->display;

    while (!interrupt_pending() && !(keys.revents & POLLHUP) && screen_take_keys(display)) {
        if (!take_events(watcher))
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

static int show(struct watcher *watcher)
{
    const struct connection *connection = &watcher->connection;
    bool answering = look(watcher);

    interrupt_catch();
    if (answering) {
        if (!screen_open(&watcher->display))
            return EXIT_TROUBLE;
        answering = watch(watcher);
        screen_close(&watcher->display);
    }
    if (connection->gone)
        report("%s has been unmounted", connection->mount.point);
    else if (!answering)
        connection_report(connection);
    return answering || connection->gone ? EXIT_WELL : EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    struct watcher watcher = {0};

    command_next_option(&command_watch, argc, argv);

    const char *path = command_operand(&command_watch, argc, argv, "MOUNTPOINT");
    if (!feed_open_without_holding(&watcher.feed, path) ||
        !connection_open_mount(&watcher.connection, &watcher.feed.connection.mount, false))
        return EXIT_TROUBLE;
    /* The screen would wipe out a message. */
    watcher.connection.quiet = watcher.feed.connection.quiet = true;

    int status = show(&watcher);
    graph_free(&watcher.display.graph);
    snapshot_clear(&watcher.display.snapshot);
    connection_close(&watcher.connection);
    feed_close(&watcher.feed);
    return status;
}

const struct command command_watch = {
    .name = "watch",
    .usage = "MOUNTPOINT",
    .summary = "show descriptors, descriptions, inodes and space, live",
    .description =
        "Show processes, open file descriptions and inodes side by side, with the space\n"
        "in use and the latest events. Space pauses, the arrows scroll and q quits.",
    .run = run,
};
