#include "client/feed.h"

#include "common/protocol.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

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
