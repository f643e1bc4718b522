/* Verbs on pipes, sockets and terminals. */
#include "script/verbs/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pty.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define GROUP verb_group_channels
struct verb_group GROUP = {.title = "Pipes, sockets and terminals"};

#define BACKLOG 8

static int64_t give_pair(const int fds[2], struct reply *reply)
{
    snprintf(reply->text, sizeof(reply->text), "%d, %d", fds[0], fds[1]);
    reply->second = fds[1];
    return fds[0];
}

VERB(pipe, "", "pipe()", "a pipe: its read end and its write end", .gives = NAME_FD,
     .gives_pair = true)
{
    int fds[2];

    return pipe(fds) != 0 ? -1 : give_pair(fds, reply);
}

VERB(socketpair, "", "socketpair(AF_UNIX, SOCK_STREAM, 0)", "two connected Unix sockets",
     .gives = NAME_FD, .gives_pair = true)
{
    int fds[2];

    return socketpair(AF_UNIX, SOCK_STREAM, 0, fds) != 0 ? -1 : give_pair(fds, reply);
}

/* The kernel picks the port, and the listener is gone when this returns. */
VERB(tcp, "", "connect(), accept() /* on 127.0.0.1 */", "both ends of a TCP connection to oneself",
     .gives = NAME_FD, .gives_pair = true)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct sockaddr *generic = (struct sockaddr *)&address;
    socklen_t size = sizeof(address);
    int fds[2] = {socket(AF_INET, SOCK_STREAM, 0), -1};

    if (fds[0] < 0)
        return -1;

    int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (listener < 0)
        return call_finish(fds[0], -1);
    if (bind(listener, generic, size) == 0 && listen(listener, 1) == 0 &&
        getsockname(listener, generic, &size) == 0 && connect(fds[0], generic, size) == 0)
        fds[1] = accept(listener, NULL, NULL);
    return call_finish(listener, fds[1] < 0 ? call_finish(fds[0], -1) : give_pair(fds, reply));
}

static int64_t unix_socket(const char *path, bool listening)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct sockaddr *generic = (struct sockaddr *)&address;

    errno = ENAMETOOLONG;
    if (!memccpy(address.sun_path, path, '\0', sizeof(address.sun_path)))
        return -1;

    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    if (fd < 0 || (listening ? bind(fd, generic, sizeof(address)) == 0 && listen(fd, BACKLOG) == 0
                             : connect(fd, generic, sizeof(address)) == 0))
        return fd;
    return call_finish(fd, -1);
}

VERB(bind, "PATH", "socket(AF_UNIX, ...), bind(%1), listen()",
     "a Unix socket that listens on a new name", .gives = NAME_FD, .unsupported = EPERM)
{
    return unix_socket(TEXT(0), true);
}

VERB(connect, "PATH", "socket(AF_UNIX, ...), connect(%1)", "a Unix socket connected to that name",
     .gives = NAME_FD)
{
    return unix_socket(TEXT(0), false);
}

VERB(linger, "FD NUMBER", "setsockopt(%1, SOL_SOCKET, SO_LINGER, {1, %2})",
     "have close wait that many seconds for the peer")
{
    struct linger linger = {.l_onoff = 1, .l_linger = INT(1)};

    return setsockopt(INT(0), SOL_SOCKET, SO_LINGER, &linger, sizeof(linger));
}

VERB(stuff, "FD", "send(%1, ..., MSG_DONTWAIT) /* until EAGAIN */",
     "send until a socket takes no more", .result = RESULT_VARIES)
{
    static const char zeros[65536];
    int64_t total = 0;
    ssize_t sent;

    while ((sent = send(INT(0), zeros, sizeof(zeros), MSG_DONTWAIT)) > 0)
        total += sent;
    return errno == EAGAIN ? total : -1;
}

VERB(poll, "FD [MS]", "poll({%1, POLLIN}, 1, %2{0}), revents",
     "such as \"POLLIN|POLLHUP\", or \"\"", .result = RESULT_TEXT, .read_only = true)
{
    static const struct {
        short bit;
        const char *name;
    } names[] = {
        {POLLIN, "POLLIN"}, {POLLERR, "POLLERR"}, {POLLHUP, "POLLHUP"}, {POLLNVAL, "POLLNVAL"}};
    struct pollfd watched = {.fd = INT(0), .events = POLLIN};

    if (poll(&watched, 1, INT(1)) < 0)
        return -1;
    for (size_t i = 0; i < sizeof(names) / sizeof(names[0]); i++)
        if (watched.revents & names[i].bit)
            call_append(reply, "|", names[i].name);
    return reply->value;
}

VERB(sendfd, "FD FD", "sendmsg(%1, {SCM_RIGHTS, %2}, 0)",
     "send the second over the first, a socket")
{
    errno = EBADF;
    return INT(1) < 0 ? -1 : message_send(INT(0), "", 1, INT(1));
}

VERB(recvfd, "FD", "recvmsg(%1, {SCM_RIGHTS}, 0)", "receive a descriptor", .gives = NAME_FD)
{
    char byte;
    int fd;

    if (message_receive(INT(0), &byte, 1, &fd) >= 0)
        errno = ENOMSG;
    return fd;
}

VERB(openpty, "", "openpty()", "a pseudo-terminal: its master and its slave", .gives = NAME_FD,
     .gives_pair = true)
{
    int fds[2];

    return openpty(&fds[0], &fds[1], NULL, NULL, NULL) != 0 ? -1 : give_pair(fds, reply);
}

/* setsid() fails only in a process that leads a session already, which is as good. */
VERB(ctty, "FD", "setsid(), ioctl(%1, TIOCSCTTY, 0)", "become a terminal's controlling process")
{
    setsid();
    return ioctl(INT(0), TIOCSCTTY, 0);
}

VERB(async, "FD", "fcntl(%1, F_SETOWN, getpid()), fcntl(%1, F_SETFL, O_ASYNC)",
     "ask for SIGIO when input comes")
{
    if (fcntl(INT(0), F_SETOWN, getpid()) != 0)
        return -1;
    return fcntl(INT(0), F_SETFL, fcntl(INT(0), F_GETFL) | O_ASYNC);
}

VERB(streams, "", "sysconf(_SC_XOPEN_STREAMS) > 0", "1 if the system has STREAMS, else 0",
     .read_only = true)
{
    return sysconf(_SC_XOPEN_STREAMS) > 0;
}
