#include "client/connection.h"

#include "client/memory.h"
#include "common/json.h"
#include "common/protocol.h"
#include "common/report.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <unistd.h>

#define PATIENCE_S 10

/*
 * A statx() that asks for nothing is answered by the kernel alone, even on a dead mount or
 * another user's. Below the root of such a mount it is refused, so those paths are tried upward.
 */
static int find_device(const char *path, dev_t *device)
{
    char *copy = must(strdup(path));
    char *rest = copy;
    struct statx info;
    int error;

    for (;;) {
        error = statx(AT_FDCWD, rest, AT_STATX_DONT_SYNC, 0, &info) == 0 ? 0 : errno;
        if ((error != EACCES && error != ENOTCONN) || !strchr(rest + 1, '/'))
            break;
        rest = dirname(rest);
    }
    free(copy);
    if (!error)
        *device = makedev(info.stx_dev_major, info.stx_dev_minor);
    return error;
}

/* Anyone can listen on an abstract name, so only the mount's owner or root is believed. */
static int connect_to(const char *name, uid_t owner)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct timeval patience = {.tv_sec = PATIENCE_S};
    size_t length = strnlen(name, sizeof(address.sun_path) - 1);
    struct ucred peer;
    socklen_t peer_size = sizeof(peer);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd < 0)
        return -1;
    memcpy(address.sun_path + 1, name, length);
    if (connect(fd, (struct sockaddr *)&address,
                offsetof(struct sockaddr_un, sun_path) + 1 + length) != 0 ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &peer_size) != 0 ||
        (peer.uid != owner && peer.uid != 0)) {
        close(fd);
        return -1;
    }
    fcntl(fd, F_SETFL, 0);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
    return fd;
}

static int find_daemon(const struct mount *mount)
{
    FILE *sockets = fopen("/proc/net/unix", "re");
    char prefix[64];
    char line[512];
    int fd = -1;

    if (!sockets)
        return -1;
    snprintf(prefix, sizeof(prefix), " @" PROTOCOL_SOCKET_PREFIX, major(mount->device),
             minor(mount->device));
    while (fd < 0 && fgets(line, sizeof(line), sockets)) {
        char *name = strstr(line, prefix);

        if (name) {
            name[strcspn(name, "\n")] = '\0';
            fd = connect_to(name + strlen(" @"), mount->owner);
        }
    }
    fclose(sockets);
    return fd;
}

bool connection_open_mount(struct connection *connection, const struct mount *mount)
{
    *connection = (struct connection){.fd = find_daemon(mount), .mount = *mount};
    if (connection->fd < 0)
        report("%s: its daemon is gone, or in another network namespace; to unmount: "
               "fusermount3 -u %s",
               mount->point, mount->point);
    return connection->fd >= 0;
}

bool connection_open(struct connection *connection, const char *path)
{
    struct mount mount;
    dev_t device;
    int error = find_device(path, &device);

    *connection = (struct connection){.fd = -1};
    if (error)
        report("%s: %s; give a path inside a lastclosefs mount", path, strerror(error));
    else if (!mounts_find_device(device, &mount) || strcmp(mount.type, MOUNT_TYPE) != 0)
        report("%s: not on a lastclosefs mount; make one with: lastclosefs DIRECTORY", path);
    else
        return connection_open_mount(connection, &mount);
    return false;
}

void connection_close(struct connection *connection)
{
    if (connection->fd >= 0)
        close(connection->fd);
    connection->fd = -1;
}

/* Takes no byte beyond the newline, because a feed's records may follow it. */
static char *receive_line(int fd, size_t *length)
{
    size_t size = 65536;
    char *line = must(malloc(size));

    for (*length = 0; *length == 0 || line[*length - 1] != '\n';) {
        if (*length == size)
            line = must(realloc(line, size *= 2));

        char *next = line + *length;
        ssize_t got = TEMP_FAILURE_RETRY(recv(fd, next, size - *length, MSG_PEEK));
        char *newline = got > 0 ? memchr(next, '\n', got) : NULL;
        if (got > 0)
            got = TEMP_FAILURE_RETRY(recv(fd, next, newline ? newline + 1 - next : got, 0));
        if (got <= 0) {
            int error = got == 0 ? ECONNRESET : errno;

            free(line);
            errno = error;
            return NULL;
        }
        *length += got;
    }
    return line;
}

json_t *connection_try(struct connection *connection, const char *command, json_t *arguments)
{
    json_t *request = arguments ? arguments : must(json_object());
    size_t length;

    json_set_number(request, "protocol", PROTOCOL_VERSION);
    json_set_text(request, "command", command);
    char *line = must(json_dumps(request, JSON_LINE));
    json_decref(request);
    length = strlen(line);
    line[length++] = '\n';
    /* If this fails, the daemon has hung up, and any reason that it gave is waiting to be read. */
    (void)TEMP_FAILURE_RETRY(send(connection->fd, line, length, MSG_NOSIGNAL));
    free(line);

    line = receive_line(connection->fd, &length);
    if (!line) {
        connection->gone = errno != EAGAIN;
        snprintf(connection->error, sizeof(connection->error), "%s",
                 connection->gone ? "the filesystem has been unmounted"
                                  : "its daemon does not answer; is it stopped?");
        return NULL;
    }
    json_t *reply = json_loadb(line, length, 0, NULL);
    free(line);
    if (json_is_object(reply) && !json_object_get(reply, "error"))
        return reply;
    snprintf(connection->error, sizeof(connection->error), "%s",
             reply ? json_get_word(reply, "error") : "its daemon's answer makes no sense");
    json_decref(reply);
    return NULL;
}

json_t *connection_ask(struct connection *connection, const char *command, json_t *arguments)
{
    json_t *reply = connection_try(connection, command, arguments);

    if (!reply)
        report("%s: %s", connection->mount.point, connection->error);
    return reply;
}

bool connection_tell(struct connection *connection, const char *command, json_t *arguments)
{
    json_t *reply = connection_ask(connection, command, arguments);
    bool done = reply;

    json_decref(reply);
    return done;
}
