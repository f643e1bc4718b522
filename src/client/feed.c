#include "client/feed.h"

#include "base/clock.h"
#include "base/memory.h"
#include "protocol/event_text.h"
#include "protocol/socket.h"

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
    if (connection_tell(&feed->connection, "trace", NULL))
        return true;
    feed_close(feed);
    return false;
}

bool feed_open_without_holding(struct feed *feed, const char *path)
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

static bool is_bool(const bool *flag)
{
    return *(const unsigned char *)flag <= 1;
}

/* Whether all that is used as an index, a size or a string can be. */
static bool is_sound(const struct record *record)
{
    const struct event *event = &record->event;

    return record->path_size - 1 < EVENT_PATH_SIZE && record->old_path_size - 1 < EVENT_PATH_SIZE &&
           event_is_named(event) && event->time_ns >= 0 &&
           memchr(event->process.comm, '\0', sizeof(event->process.comm)) &&
           is_bool(&event->process.exiting) && is_bool(&event->unsynced) &&
           is_bool(&event->accident) &&
           (event->type == EVENT_HIDE || is_bool(&event->lock.exclusive)); /* a union */
}

static enum feed_result reject(struct feed *feed)
{
    connection_fail(&feed->connection, DAEMON_SENSELESS);
    return FEED_ENDED;
}

/* FEED_QUIET if no whole record has arrived. */
static enum feed_result take_record(struct feed *feed, struct event *event)
{
    const char *next = feed->buffer + feed->start;
    size_t held = feed->end - feed->start;
    struct record record;

    if (held < sizeof(record))
        return FEED_QUIET;
    memcpy(&record, next, sizeof(record));
    if (!is_sound(&record))
        return reject(feed);

    size_t size = sizeof(record) + record.path_size + record.old_path_size;
    if (held < size)
        return FEED_QUIET;
    if (next[size - record.old_path_size - 1] != '\0' || next[size - 1] != '\0')
        return reject(feed);
    *event = record.event;
    event->path = next + sizeof(record);
    event->old_path = event->path + record.path_size;
    feed->start += size;
    return FEED_EVENT;
}

enum feed_result feed_next(struct feed *feed, struct event *event, int timeout_ms)
{
    struct pollfd input = {.fd = feed->connection.fd, .events = POLLIN};
    enum feed_result result;

    while ((result = take_record(feed, event)) == FEED_QUIET) {
        feed->end -= feed->start;
        memmove(feed->buffer, feed->buffer + feed->start, feed->end);
        feed->start = 0;
        if (poll(&input, 1, timeout_ms) <= 0)
            return FEED_QUIET;

        ssize_t got = recv(input.fd, feed->buffer + feed->end, sizeof(feed->buffer) - feed->end, 0);
        if (got < 0 && (errno == EINTR || errno == EAGAIN))
            return FEED_QUIET;
        feed->connection.gone = got <= 0;
        if (feed->connection.gone)
            return FEED_ENDED;
        feed->end += got;
    }
    return result;
}

bool feed_mark(struct feed *feed)
{
    return send(feed->connection.fd, "\n", 1, MSG_NOSIGNAL) == 1;
}

bool feed_catch_up(struct feed *feed, void (*take)(void *context, const struct event *event),
                   void *context)
{
    int64_t deadline = clock_now_ns() + DAEMON_PATIENCE_NS;
    enum feed_result result = FEED_QUIET;
    struct event event;

    if (!feed_mark(feed))
        return connection_fail(&feed->connection, DAEMON_HUNG_UP);
    while (result != FEED_ENDED && clock_now_ns() < deadline) {
        result = feed_next(feed, &event, clock_ms_until(deadline));
        if (result == FEED_EVENT && event.type == EVENT_MARK)
            return true;
        if (result == FEED_EVENT)
            take(context, &event);
    }
    if (result == FEED_ENDED && !feed->connection.gone)
        return false;
    return connection_fail(&feed->connection,
                           result == FEED_ENDED ? DAEMON_HUNG_UP : DAEMON_SILENT);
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
    FREE_ALL((char *)event->path, (char *)event->old_path);
    event->path = event->old_path = NULL;
}
