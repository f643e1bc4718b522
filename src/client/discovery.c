#include "client/discovery.h"

#include "base/clock.h"
#include "base/process.h"
#include "base/text.h"
#include "protocol/socket.h"

#include <poll.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <unistd.h>

#define CANDIDATES_MAX 256
#define LISTENING " 00010000 0001 01 " /* Flags, Type and St in /proc/net/unix */

/* A daemon under strace is stopped now and then, so one look is not enough. */
#define LOOK_MS 100
#define LOOKS_STOPPED 5

struct candidate {
    struct sockaddr_un address;
    socklen_t size;
};

/* Anyone can listen on an abstract name, so only the mount's owner or root is believed. */
static bool connect_to(const struct candidate *candidate, uid_t owner, struct daemon *daemon)
{
    struct ucred peer;
    socklen_t peer_size = sizeof(peer);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd < 0)
        return false;
    if (connect(fd, (const struct sockaddr *)&candidate->address, candidate->size) != 0 ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &peer_size) != 0 ||
        (peer.uid != owner && peer.uid != 0)) {
        close(fd);
        return false;
    }
    *daemon = (struct daemon){fd, peer.pid};
    return true;
}

static size_t connect_to_all(const struct mount *mount, struct candidate *candidates,
                             struct daemon *daemons)
{
    FILE *sockets = fopen("/proc/net/unix", "re");
    struct label prefix =
        text_label(" @" PROTOCOL_SOCKET_PREFIX, major(mount->device), minor(mount->device));
    char line[512];
    size_t count = 0;

    if (!sockets)
        return 0;
    while (count < CANDIDATES_MAX && fgets(line, sizeof(line), sockets)) {
        struct candidate *candidate = &candidates[count];
        const char *name = strstr(line, prefix.text);

        if (!name || !strstr(line, LISTENING))
            continue;
        name += strlen(" @");

        size_t length = MIN(strcspn(name, "\n"), sizeof(candidate->address.sun_path) - 1);
        *candidate =
            (struct candidate){.address.sun_family = AF_UNIX,
                               .size = offsetof(struct sockaddr_un, sun_path) + 1 + length};
        memcpy(candidate->address.sun_path + 1, name, length);
        count += connect_to(candidate, mount->owner, &daemons[count]);
    }
    fclose(sockets);
    return count;
}

/* As discovery_wait(), for the first of several to say something, or if it is alone to hang up. */
static enum daemon_state wait_for_any(const struct daemon *daemons, size_t count, int64_t deadline,
                                      size_t *first)
{
    struct pollfd inputs[CANDIDATES_MAX];
    size_t connected = count;
    char byte;

    for (size_t i = 0; i < count; i++)
        inputs[i] = (struct pollfd){.fd = daemons[i].fd, .events = POLLIN};
    for (int looks = 0; looks < LOOKS_STOPPED;) {
        bool stopped = poll(inputs, count, MIN(LOOK_MS, clock_ms_until(deadline))) == 0;

        for (size_t i = 0; i < count; i++) {
            *first = i;
            if (inputs[i].revents && (connected == 1 || recv(inputs[i].fd, &byte, 1, MSG_PEEK) > 0))
                return DAEMON_READY;
            if (inputs[i].revents) {
                inputs[i].fd = -1;
                connected--;
            }
            stopped = stopped && (inputs[i].fd < 0 || process_is_stopped(daemons[i].pid));
        }
        if (clock_now_ns() >= deadline)
            return DAEMON_SILENT;
        looks = stopped ? looks + 1 : 0;
    }
    return DAEMON_STOPPED;
}

enum daemon_state discovery_wait(const struct daemon *daemon, int64_t deadline_ns)
{
    size_t first;

    return wait_for_any(daemon, 1, deadline_ns, &first);
}

/*
 * A device number is used again as soon as its mount is gone. The earlier daemon still listens
 * only if it cannot run, for it would notice: so of several, the one that answers is the one.
 */
enum daemon_state discovery_connect(const struct mount *mount, struct daemon *daemon)
{
    struct candidate candidates[CANDIDATES_MAX];
    struct daemon daemons[CANDIDATES_MAX];
    size_t count = connect_to_all(mount, candidates, daemons);
    size_t first = 0;

    *daemon = count == 1 ? daemons[0] : (struct daemon){.fd = -1};
    if (count <= 1)
        return count ? DAEMON_READY : DAEMON_ABSENT;
    /* An empty request is refused at once, by every version. */
    for (size_t i = 0; i < count; i++)
        send(daemons[i].fd, "\n", 1, MSG_NOSIGNAL);

    enum daemon_state state =
        wait_for_any(daemons, count, clock_now_ns() + DAEMON_PATIENCE_NS, &first);
    for (size_t i = 0; i < count; i++)
        close(daemons[i].fd);
    if (state != DAEMON_READY)
        return state;
    return connect_to(&candidates[first], mount->owner, daemon) ? DAEMON_READY : DAEMON_ABSENT;
}
