/* lastclose watch: keeps a scene up to date, for view/screen.c to draw. */
#include "base/clock.h"
#include "base/interrupt.h"
#include "base/report.h"
#include "cli/command.h"
#include "client/feed.h"
#include "view/holders.h"
#include "view/screen.h"

#include <poll.h>
#include <stdlib.h>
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
    struct screen_events events; /* these go on while the scene is paused */
    struct scene scene;
    int64_t next_look;
};

static bool look(struct watcher *watcher)
{
    int64_t start = clock_now_ns();
    json_t *status = holders_status(&watcher->connection, INODES_SHOWN);
    int64_t end = clock_now_ns();

    if (!status)
        return false;
    json_decref(watcher->scene.status);
    free(watcher->scene.rows.items);
    watcher->scene.status = status;
    watcher->scene.rows = rows_of(status);

    /* A look that was slow because it waited has cost nothing to rest from. */
    int64_t longest = json_array_size(json_object_get(status, "skipped")) ? NS_PER_S : REST_MAX_NS;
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
    if (result == FEED_ENDED && !watcher->feed.connection.gone)
        connection_reject(&watcher->connection);
    else
        watcher->connection.gone = result == FEED_ENDED;
    return result != FEED_ENDED;
}

/* Returns false if the mount ended it. */
static bool watch(struct watcher *watcher)
{
    struct pollfd keys = {.fd = STDIN_FILENO, .events = POLLIN};
    struct scene *scene = &watcher->scene;

    while (!interrupt_pending() && !(keys.revents & POLLHUP) && screen_take_keys(scene)) {
        if (!take_events(watcher))
            return false;
        if (!scene->paused && clock_now_ns() >= watcher->next_look && !look(watcher))
            return false;
        if (!scene->paused)
            scene->events = watcher->events;
        screen_draw(scene);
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
        if (!screen_open())
            return EXIT_TROUBLE;
        answering = watch(watcher);
        screen_close();
    }
    if (connection->gone)
        report("%s has been unmounted", connection->mount.point);
    else if (!answering)
        report("%s: %s", connection->mount.point, connection->error);
    return answering || connection->gone ? EXIT_WELL : EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    static struct watcher watcher;

    command_next_option(&command_watch, argc, argv);

    const char *path = command_operand(&command_watch, argc, argv, "MOUNTPOINT");
    if (!feed_open_aloof(&watcher.feed, path) ||
        !connection_open_mount(&watcher.connection, &watcher.feed.connection.mount))
        return EXIT_TROUBLE;

    int status = show(&watcher);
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
