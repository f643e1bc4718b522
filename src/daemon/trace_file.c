#include "daemon/trace_file.h"

#include "base/json.h"
#include "base/report.h"
#include "daemon/loop.h"
#include "daemon/send_buffer.h"
#include "protocol/event_text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <unistd.h>

/* Beyond this backlog the mount waits for the reader, but only while that keeps reading. */
#define BACKLOG_BYTES (8 << 20)
#define STALL_MS 2000

static int file = -1;
static const char *file_path;
static struct send_buffer backlog;
static bool failed;

static bool is_the_file(const char *image, const char *suffix)
{
    char path[PATH_MAX + 8];
    struct stat ours;
    struct stat other;

    snprintf(path, sizeof(path), "%s%s", image, suffix);
    return *image && fstat(file, &ours) == 0 && stat(path, &other) == 0 &&
           ours.st_dev == other.st_dev && ours.st_ino == other.st_ino;
}

bool trace_file_open(const char *path, const char *image)
{
    file_path = path;
    file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_CLOEXEC, 0666);
    if (file < 0 || fcntl(file, F_SETFL, O_APPEND | O_NONBLOCK) != 0) {
        report("cannot write the trace to %s: %s", path, strerror(errno));
        return false;
    }
    if (is_the_file(image, "") || is_the_file(image, "-wal")) {
        report("%s: the trace would overwrite the image; give it another name", path);
        return false;
    }
    return true;
}

static void give_up(const char *reason)
{
    report("the trace in %s ends early: %s", file_path, reason);
    failed = true;
    close(file);
    file = -1;
    send_buffer_free(&backlog);
}

void trace_file_begin(void)
{
    /* EINVAL is a pipe or a terminal, which has nothing to cut. */
    if (file >= 0 && ftruncate(file, 0) != 0 && errno != EINVAL)
        give_up(strerror(errno));
}

bool trace_file_is_open(void)
{
    return file >= 0;
}

/* Writes all that the file takes, and waits for it until no more than `kept` bytes are left. */
static void drain(size_t kept)
{
    struct pollfd output = {.fd = file, .events = POLLOUT};

    while (send_buffer_held(&backlog) > 0) {
        size_t before = send_buffer_held(&backlog);

        if (!send_buffer_send(&backlog, file))
            give_up(strerror(errno));
        else if (send_buffer_held(&backlog) < before)
            continue;
        else if (before <= kept)
            return;
        else if (poll(&output, 1, STALL_MS) == 0)
            give_up("its reader has stopped reading");
    }
}

static void send_backlog(void *unused);
static struct task sending = {.run = send_backlog};

static void send_backlog(void *unused)
{
    (void)unused;
    drain(BACKLOG_BYTES);
    if (send_buffer_held(&backlog) > 0 && !loop_watch(&sending, file, EPOLLOUT | EPOLLONESHOT))
        give_up(strerror(errno));
}

/* At once, so that a call's events are in the file when the call returns. */
void trace_file_write(const struct event *event)
{
    json_t *object = event_to_json(event);
    char *line = object ? json_dumps(object, JSON_LINE) : NULL;

    if (line && send_buffer_append(&backlog, line, strlen(line)) &&
        send_buffer_append(&backlog, "\n", 1))
        send_backlog(NULL);
    else
        give_up(strerror(ENOMEM));
    free(line);
    json_decref(object);
}

bool trace_file_close(void)
{
    drain(0);
    send_buffer_free(&backlog);
    if (file >= 0 && close(file) != 0) {
        report("the trace in %s may be incomplete: %s", file_path, strerror(errno));
        failed = true;
    }
    file = -1;
    return !failed;
}
