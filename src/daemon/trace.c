#include "daemon/trace.h"

#include "base/clock.h"
#include "core/emit.h"
#include "daemon/loop.h"
#include "daemon/send_buffer.h"
#include "daemon/trace_file.h"
#include "protocol/socket.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>
#include <utlist.h>

#define BACKLOG_BYTES (8 << 20)   /* beyond this, a tracer's events are counted and dropped */
#define BATCH_NS (10 * NS_PER_MS) /* waking a tracer for each event would slow the mount */
#define LAST_EVENTS_NS (2 * NS_PER_S)

struct tracer {
    int fd;
    struct send_buffer buffer;
    uint64_t lost;
    uint64_t marks_settling; /* asked for before the task `marking` began to wait */
    uint64_t marks_next;     /* asked for since */
    uint64_t marks_owed;     /* settled, and waiting for room */
    struct task reading, marking, sending;
    struct tracer *next;
};

static struct fs *traced;
static struct tracer *tracers;

static void listen_to(const struct event *event);

static void choose_listener(void)
{
    traced->host.listen = trace_file_is_open() || tracers ? listen_to : NULL;
}

void trace_begin(struct fs *fs)
{
    traced = fs;
    trace_file_begin();
    choose_listener();
}

static void tracer_drop(struct tracer *tracer)
{
    loop_cancel(&tracer->marking);
    loop_cancel(&tracer->sending);
    close(tracer->fd);
    send_buffer_free(&tracer->buffer);
    LL_DELETE(tracers, tracer);
    free(tracer);
    choose_listener();
}

static bool add_record(struct tracer *tracer, const struct event *event)
{
    struct record record = {strlen(event->path) + 1, strlen(event->old_path) + 1, *event};
    char *to = NULL;

    if (send_buffer_held(&tracer->buffer) < BACKLOG_BYTES)
        to = send_buffer_extend(&tracer->buffer,
                                sizeof(record) + record.path_size + record.old_path_size);
    if (!to)
        return false;
    record.event.path = record.event.old_path = NULL;
    to = mempcpy(to, &record, sizeof(record));
    to = mempcpy(to, event->path, record.path_size);
    memcpy(to, event->old_path, record.old_path_size);
    return true;
}

static bool add_notice(struct tracer *tracer, enum event_type type, uint64_t count)
{
    return add_record(
        tracer,
        &(struct event){
            .type = type, .time_ns = emit_time_ns(), .count = count, .path = "", .old_path = ""});
}

/* Says what was lost, and then gives the marks that are owed. Returns whether all fitted. */
static bool catch_up(struct tracer *tracer)
{
    if (tracer->lost && add_notice(tracer, EVENT_LOST, tracer->lost))
        tracer->lost = 0;
    while (!tracer->lost && tracer->marks_owed && add_notice(tracer, EVENT_MARK, 0))
        tracer->marks_owed--;
    return !tracer->lost && !tracer->marks_owed;
}

static void tracer_send(void *context)
{
    struct tracer *tracer = context;
    bool alive = send_buffer_send(&tracer->buffer, tracer->fd);
    bool more = !catch_up(tracer) || send_buffer_held(&tracer->buffer) > 0;

    if (!alive || !loop_watch(&tracer->reading, tracer->fd, EPOLLIN | (more ? EPOLLOUT : 0)))
        tracer_drop(tracer);
}

static void tracer_mark(void *context)
{
    struct tracer *tracer = context;

    tracer->marks_owed += tracer->marks_settling;
    tracer->marks_settling = tracer->marks_next;
    tracer->marks_next = 0;
    if (tracer->marks_settling)
        loop_settle(&tracer->marking);
    catch_up(tracer);
    tracer_send(tracer);
}

/* The socket has something to read, or room to write. */
static void tracer_read(void *context)
{
    struct tracer *tracer = context;
    char newlines[256];
    ssize_t got = recv(tracer->fd, newlines, sizeof(newlines), MSG_DONTWAIT);

    if (got == 0 || (got < 0 && errno != EAGAIN)) {
        tracer_drop(tracer);
    } else if (got < 0) {
        tracer_send(tracer);
    } else if (tracer->marks_settling) {
        tracer->marks_next += got;
    } else {
        tracer->marks_settling = got;
        loop_settle(&tracer->marking);
    }
}

static void listen_to(const struct event *event)
{
    struct tracer *tracer;

    if (trace_file_is_open())
        trace_file_write(event);
    LL_FOREACH(tracers, tracer) {
        if (!catch_up(tracer) || !add_record(tracer, event))
            tracer->lost++;
        if (!tracer->sending.list)
            loop_at(&tracer->sending, clock_now_ns() + BATCH_NS);
    }
}

bool trace_add(int fd)
{
    static const char greeting[] = "{}\n";
    struct tracer *tracer;
    int count;

    LL_COUNT(tracers, tracer, count);
    tracer = count < TRACERS_MAX ? malloc(sizeof(*tracer)) : NULL;
    if (!tracer)
        return false;
    *tracer = (struct tracer){
        .fd = fd,
        .reading = {.run = tracer_read, .context = tracer},
        .marking = {.run = tracer_mark, .context = tracer, .about_space = true},
        .sending = {.run = tracer_send, .context = tracer},
    };
    if (!send_buffer_append(&tracer->buffer, greeting, strlen(greeting))) {
        free(tracer);
        return false;
    }
    LL_APPEND(tracers, tracer);
    choose_listener();
    tracer_send(tracer);
    return true;
}

bool trace_end(void)
{
    int64_t deadline = clock_now_ns() + LAST_EVENTS_NS;

    while (tracers) {
        struct pollfd output = {.fd = tracers->fd, .events = POLLOUT};

        catch_up(tracers);
        if (send_buffer_held(&tracers->buffer) == 0 ||
            poll(&output, 1, clock_ms_until(deadline)) != 1 ||
            !send_buffer_send(&tracers->buffer, tracers->fd))
            tracer_drop(tracers);
    }
    return trace_file_close();
}
