#include "client/connection.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/report.h"
#include "protocol/socket.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define REAL_MAX 1e12 /* the only reals are times */

void connection_report(const struct connection *connection)
{
    report("%s: %s", connection->mount.point, connection->error);
}

bool connection_fail(struct connection *connection, enum daemon_state state)
{
    static const char *const reasons[] = {
        [DAEMON_STOPPED] = "its daemon does not answer; is it stopped?",
        [DAEMON_SILENT] = "its daemon does not answer; it may be waiting for a disk",
        [DAEMON_ABSENT] = "its daemon is gone, or in another network namespace",
        [DAEMON_HUNG_UP] = "the filesystem has been unmounted",
        [DAEMON_SENSELESS] = "its daemon's answer makes no sense",
    };
    const char *point = connection->mount.point;

    connection->gone = state == DAEMON_ABSENT || state == DAEMON_HUNG_UP;
    if (state == DAEMON_STOPPED && connection->daemon)
        snprintf(connection->error, sizeof(connection->error),
                 "its daemon is stopped, and does not answer; to go on: kill -CONT %d",
                 connection->daemon);
    else
        snprintf(connection->error, sizeof(connection->error), "%s", reasons[state]);
    if (!connection->quiet && state == DAEMON_ABSENT)
        report("%s: %s; to unmount: fusermount3 -u %s", point, connection->error, point);
    else if (!connection->quiet)
        connection_report(connection);
    return false;
}

bool connection_open_mount(struct connection *connection, const struct mount *mount, bool quiet)
{
    struct daemon daemon;
    enum daemon_state state = discovery_connect(mount, &daemon);

    *connection =
        (struct connection){.fd = daemon.fd, .daemon = daemon.pid, .mount = *mount, .quiet = quiet};
    return state == DAEMON_READY || connection_fail(connection, state);
}

static bool daemon_answers(const struct mount *mount)
{
    struct connection connection;
    bool answers = connection_open_mount(&connection, mount, false) && connection_ping(&connection);

    connection_close(&connection);
    return answers;
}

bool connection_open_location(struct connection *connection, const struct location *location)
{
    struct location found = *location;

    *connection = (struct connection){.fd = -1};
    if (found.error == ETIMEDOUT && found.ours) {
        if (!daemon_answers(&found.mount))
            return false;
        found = location_find(found.path);
    }
    if (found.error == ETIMEDOUT)
        report("%s: a filesystem on the way there does not answer", found.path);
    else if (found.error)
        report("%s: %s; give a path inside a lastclosefs mount", found.path, strerror(found.error));
    else if (!found.ours)
        report("%s: not on a lastclosefs mount; for any filesystem, use: lastclose holders",
               found.path);
    else
        return connection_open_mount(connection, &found.mount, false);
    return false;
}

bool connection_open(struct connection *connection, const char *path)
{
    struct location location = location_find(path);

    return connection_open_location(connection, &location);
}

void connection_close(struct connection *connection)
{
    if (connection->fd >= 0)
        close(connection->fd);
    connection->fd = -1;
}

/* Takes no byte beyond the newline, because a feed's records may follow it. */
static char *receive_line(struct connection *connection, size_t *length)
{
    struct daemon daemon = {connection->fd, connection->daemon};
    int64_t deadline = clock_now_ns() + DAEMON_PATIENCE_NS;
    size_t size = 65536;
    char *line = must(malloc(size));

    for (*length = 0; *length == 0 || line[*length - 1] != '\n';) {
        if (*length == size)
            line = must(realloc(line, size *= 2));

        char *next = line + *length;
        enum daemon_state state = discovery_wait(&daemon, deadline);
        ssize_t got = state != DAEMON_READY ? 0 : recv(daemon.fd, next, size - *length, MSG_PEEK);
        char *newline = got > 0 ? memchr(next, '\n', got) : NULL;
        if (got > 0)
            got = recv(daemon.fd, next, newline ? newline + 1 - next : got, 0);
        if (got <= 0) {
            connection_fail(connection, state == DAEMON_READY ? DAEMON_HUNG_UP : state);
            free(line);
            return NULL;
        }
        *length += got;
    }
    return line;
}

/* No reply has a negative number, so the views may subtract one from another. */
static bool numbers_fit(json_t *reply)
{
    json_t *unchecked = must(json_pack("[O]", reply));
    bool fit = true;

    for (size_t i = 0; fit && i < json_array_size(unchecked); i++) {
        json_t *value = json_array_get(unchecked, i);
        json_t *member;
        const char *key;

        fit = json_number_value(value) >= 0 && json_real_value(value) < REAL_MAX;
        json_array_extend(unchecked, value);
        json_object_foreach(value, key, member)
            json_array_append(unchecked, member);
    }
    json_decref(unchecked);
    return fit;
}

void connection_send(struct connection *connection, const char *command, json_t *arguments)
{
    json_t *request = arguments ? arguments : must(json_object());

    json_set_number(request, "protocol", PROTOCOL_VERSION);
    json_set_text(request, "command", command);
    char *line = must(json_dumps(request, JSON_LINE));
    json_decref(request);

    size_t length = strlen(line);
    line[length++] = '\n';
    /* If this fails, the daemon has hung up, and any reason that it gave is waiting to be read. */
    send(connection->fd, line, length, MSG_NOSIGNAL);
    free(line);
}

json_t *connection_receive(struct connection *connection)
{
    size_t length;
    char *line = receive_line(connection, &length);

    if (!line)
        return NULL;

    json_t *reply = json_loadb(line, length, 0, NULL);
    free(line);
    if (json_is_object(reply) && !json_object_get(reply, "error") && numbers_fit(reply))
        return reply;
    if (*json_get_word(reply, "error")) {
        connection->gone = false;
        snprintf(connection->error, sizeof(connection->error), "%s", json_get_word(reply, "error"));
        if (!connection->quiet)
            connection_report(connection);
    } else {
        connection_fail(connection, DAEMON_SENSELESS);
    }
    json_decref(reply);
    return NULL;
}

json_t *connection_ask(struct connection *connection, const char *command, json_t *arguments)
{
    connection_send(connection, command, arguments);
    return connection_receive(connection);
}

bool connection_tell(struct connection *connection, const char *command, json_t *arguments)
{
    json_t *reply = connection_ask(connection, command, arguments);
    bool done = reply;

    json_decref(reply);
    return done;
}

bool connection_ping(struct connection *connection)
{
    return connection_tell(connection, "fault-list", NULL);
}
