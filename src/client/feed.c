#include "client/feed.h"

#include "client/memory.h"
#include "common/clock.h"
#include "common/protocol.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#define PATIENCE_NS (10 * NS_PER_S)

bool feed_open(struct feed *feed, const char *path)
{
    feed->start = feed->end = 0;
    if (!connection_open(&feed->connection, path))
        return false;
    if (connection_tell(&feed->connection, "trace", NULL))
        return true;
    feed_close(feed);
    return false;
}

bool feed_open_aloof(struct feed *feed, const char *path)
{
    if (!feed_open(feed, path))
        return false;
    for (int fd = STDERR_FILENO + 1; fd < feed->connection.fd; fd++)
        close(fd);
    closefrom(MAX(feed->connection.fd, STDERR_FILENO) + 1);
    return chdir("/") == 0;
}

void feed_close(struct feed *feed)
{
    connection_close(&feed->connection);
}

static bool take_record(struct feed *feed, struct event *event)
{
    const char *next = feed->buffer + feed->start;
    size_t held = feed->end - feed->start;
    struct record record;

    if (held < sizeof(record))
        return false;
    memcpy(&record, next, sizeof(record));

    size_t size = sizeof(record) + record.path_size + record.old_path_size;
    if (held < size)
        return false;
    *event = record.event;
    event->path = next + sizeof(record);
    event->old_path = event->path + record.path_size;
    feed->start += size;
    return true;
}

enum feed_result feed_next(struct feed *feed, struct event *event, int timeout_ms)
{
    struct pollfd input = {.fd = feed->connection.fd, .events = POLLIN};

    while (!take_record(feed, event)) {
        feed->end -= feed->start;
        memmove(feed->buffer, feed->buffer + feed->start, feed->end);
        feed->start = 0;
        if (poll(&input, 1, timeout_ms) <= 0)
            return FEED_QUIET;

        ssize_t got = recv(input.fd, feed->buffer + feed->end, sizeof(feed->buffer) - feed->end, 0);
        if (got < 0 && (errno == EINTR || errno == EAGAIN))
            return FEED_QUIET;
        if (got <= 0)
            return FEED_ENDED;
        feed->end += got;
    }
    return FEED_EVENT;
}

bool feed_mark(struct feed *feed)
{
    return send(feed->connection.fd, "\n", 1, MSG_NOSIGNAL) == 1;
}

bool feed_catch_up(struct feed *feed, void (*take)(void *context, const struct event *event),
                   void *context)
{
    int64_t deadline = clock_now_ns() + PATIENCE_NS;
    enum feed_result result = feed_mark(feed) ? FEED_QUIET : FEED_ENDED;
    struct event event;

    while (result != FEED_ENDED && clock_now_ns() < deadline) {
        result = feed_next(feed, &event, clock_ms_until(deadline));
        if (result == FEED_EVENT && event.type == EVENT_MARK)
            return true;
        if (result == FEED_EVENT)
            take(context, &event);
    }
    return false;
}

struct event feed_keep_event(const struct event *event)
{
    struct event copy = *event;

    copy.path = must(strdup(event->path));
    copy.old_path = must(strdup(event->old_path));
    return copy;
}

void feed_drop_event(struct event *event)
{
    free((char *)event->path);
    free((char *)event->old_path);
    event->path = event->old_path = NULL;
}
