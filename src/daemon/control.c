#include "daemon/control.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/report.h"
#include "daemon/commands.h"
#include "daemon/exit_report.h"
#include "daemon/loop.h"
#include "daemon/send_buffer.h"
#include "daemon/trace.h"
#include "protocol/socket.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <unistd.h>
#include <utlist.h>

#define CLIENTS_MAX 64
#define STALL_NS (5 * NS_PER_S)
#define RETRY_NS (100 * NS_PER_MS)

/* A client is sending a request, waiting for the loop to settle, or taking the reply. */
struct client {
    int fd;
    bool wants_exit_report;
    size_t received;
    char request[PROTOCOL_REQUEST_MAX];
    struct send_buffer reply;
    struct task moving, answering, stalling;
    struct client *next;
};

static int listener = -1;
static struct client *clients;

/* Needs no memory. The reasons are our own words, with nothing in them to escape. */
static void refuse(int fd, const char *reason)
{
    char line[256];
    int length = snprintf(line, sizeof(line), "{\"error\":\"%s\"}\n", reason);

    send(fd, line, length, MSG_DONTWAIT | MSG_NOSIGNAL);
    close(fd);
}

static void client_forget(struct client *client)
{
    loop_cancel(&client->answering);
    loop_cancel(&client->stalling);
    send_buffer_free(&client->reply);
    LL_DELETE(clients, client);
    free(client);
}

static void client_refuse(struct client *client, const char *reason)
{
    refuse(client->fd, reason);
    client_forget(client);
}

static void client_drop(struct client *client)
{
    close(client->fd);
    client_forget(client);
}

static void client_stall(void *client)
{
    client_refuse(client, "the request did not arrive within 5 seconds");
}

static void client_send(struct client *client)
{
    if (!send_buffer_send(&client->reply, client->fd) ||
        !loop_watch(&client->moving, client->fd,
                    send_buffer_held(&client->reply) ? EPOLLOUT : EPOLLIN))
        client_drop(client);
}

static int append(const char *bytes, size_t size, void *buffer)
{
    return send_buffer_append(buffer, bytes, size) ? 0 : -1;
}

static void client_reply(struct client *client, json_t *reply)
{
    if (reply && json_dump_callback(reply, append, &client->reply, JSON_LINE) == 0 &&
        append("\n", 1, &client->reply) == 0)
        client_send(client);
    else
        client_refuse(client, "the daemon is out of memory");
    json_decref(reply);
}

static void client_promise_exit_report(struct client *client)
{
    client->wants_exit_report = true;
    client_reply(client, json_object());
}

static void client_answer(void *context)
{
    struct client *client = context;
    json_t *request = json_loadb(client->request, client->received, 0, NULL);

    client->received = 0;
    if (!json_is_object(request))
        client_refuse(client, "the request is not one line of JSON");
    else if (json_get_number(request, "protocol") != PROTOCOL_VERSION)
        client_refuse(client, "lastclose and lastclosefs are different versions; mount it again");
    else if (strcmp(json_get_word(request, "command"), "exit-report") == 0)
        client_promise_exit_report(client);
    else if (strcmp(json_get_word(request, "command"), "trace") != 0)
        client_reply(client, commands_run(request));
    else if (trace_add(client->fd))
        client_forget(client);
    else
        client_refuse(client, "too many tracers are attached; the limit is 64");
    json_decref(request);
}

static void client_receive(struct client *client)
{
    char *next = client->request + client->received;
    ssize_t got = recv(client->fd, next, sizeof(client->request) - client->received, 0);

    if (got <= 0) {
        if (got == 0 || errno != EAGAIN)
            client_drop(client);
        return;
    }
    client->received += got;
    if (memchr(next, '\n', got)) {
        loop_cancel(&client->stalling);
        loop_settle(&client->answering);
    } else if (client->received == sizeof(client->request)) {
        client_refuse(client, "the request is longer than 16384 bytes");
    } else if (!client->stalling.list) {
        loop_at(&client->stalling, clock_now_ns() + STALL_NS);
    }
}

static void client_move(void *context)
{
    struct client *client = context;

    if (send_buffer_held(&client->reply))
        client_send(client);
    else if (!client->answering.list)
        client_receive(client);
}

static void client_add(int fd)
{
    struct client *client = malloc(sizeof(*client));

    if (!client) {
        refuse(fd, "the daemon is out of memory");
        return;
    }
    *client = (struct client){
        .fd = fd,
        .moving = {.run = client_move, .context = client},
        .answering = {.run = client_answer, .context = client, .about_space = true},
        .stalling = {.run = client_stall, .context = client},
    };
    LL_PREPEND(clients, client);
    loop_at(&client->stalling, clock_now_ns() + STALL_NS);
    if (!loop_watch(&client->moving, fd, EPOLLIN))
        client_refuse(client, "the daemon is out of memory");
}

static void accept_one(void *unused);
static struct task accepting = {.run = accept_one};

static void resume_accepting(void *unused)
{
    (void)unused;
    loop_watch(&accepting, listener, EPOLLIN);
}

static struct task resuming = {.run = resume_accepting};

static void accept_one(void *unused)
{
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    struct ucred peer;
    socklen_t size = sizeof(peer);
    struct client *client;
    int count;

    (void)unused;
    if (fd < 0) {
        /* Out of descriptors, the listener stays readable, and the loop would spin on it. */
        if (errno != EAGAIN && loop_watch(&accepting, listener, 0))
            loop_at(&resuming, clock_now_ns() + RETRY_NS);
        return;
    }
    LL_COUNT(clients, client, count);
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
        (peer.uid != 0 && peer.uid != getuid()))
        refuse(fd, "only root and the user who mounted it may look inside");
    else if (count >= CLIENTS_MAX)
        refuse(fd, "too many clients are connected; the limit is 64");
    else
        client_add(fd);
}

bool control_open(const struct mount *mount)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    uint64_t random = 0;

    if (getrandom(&random, sizeof(random), 0) == sizeof(random))
        listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    int length = snprintf(address.sun_path + 1, sizeof(address.sun_path) - 1,
                          PROTOCOL_SOCKET_PREFIX "%016" PRIx64, major(mount->device),
                          minor(mount->device), random);
    if (listener >= 0 &&
        bind(listener, (struct sockaddr *)&address,
             offsetof(struct sockaddr_un, sun_path) + 1 + length) == 0 &&
        listen(listener, SOMAXCONN) == 0 && loop_watch(&accepting, listener, EPOLLIN))
        return true;
    report("cannot open the control socket: %s", strerror(errno));
    return false;
}

void control_close(void)
{
    struct client *client, *next;

    LL_FOREACH_SAFE(clients, client, next)
        if (!client->wants_exit_report)
            client_drop(client);
    if (listener >= 0)
        close(listener);
    listener = -1;
}

void control_send_exit_report(int exit_status)
{
    struct client *client, *next;

    LL_FOREACH_SAFE(clients, client, next)
        client_reply(client, exit_report_describe(exit_status));
    while (clients)
        client_drop(clients);
}
