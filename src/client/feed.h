/* A mount's events, as they happen. */
#pragma once

#include "client/connection.h"
#include "protocol/event.h"

struct feed {
    struct connection connection; /* poll its fd, once feed_next() has said FEED_QUIET */
    size_t start;
    size_t end;
    char buffer[65536];
};

enum feed_result {
    FEED_EVENT,
    FEED_QUIET, /* the time ran out, or a signal was caught */
    FEED_ENDED, /* a failure, unless the connection says that the mount is gone */
};

/* Every event after this returns true is delivered, or counted in an EVENT_LOST. */
bool feed_open(struct feed *feed, const char *path);
void feed_close(struct feed *feed);

/* As feed_open(), but drops the descriptors and directory that could hold the mount. */
bool feed_open_without_holding(struct feed *feed, const char *path);

/* The timeout is as for poll(). The event's paths last until the next call. */
enum feed_result feed_next(struct feed *feed, struct event *event, int timeout_ms);

/* Asks for an EVENT_MARK, which comes after the events of every call that has returned by now. */
bool feed_mark(struct feed *feed);

/* Hands over every event up to a new mark. */
bool feed_catch_up(struct feed *feed, void (*take)(void *context, const struct event *event),
                   void *context);

/* A copy of an event that owns its paths, until feed_drop_event(). */
struct event feed_keep_event(const struct event *event);
void feed_drop_event(struct event *event);
