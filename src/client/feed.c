#include "client/feed.h"

#include "client/memory.h"
#include "common/protocol.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

bool feed_open(struct feed *feed, const char *path)
{
    feed->start = feed->end = 0;
    if (!connection_open(&feed->connection, path))
        return false;

    json_t *reply = connection_ask(&feed->connection, "trace", NULL);
    if (!reply) {
        feed_close(feed);
        return false;
    }
    json_decref(reply);
    return true;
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
        if (got < 0 && errno == EINTR)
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
