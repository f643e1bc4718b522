#include "snapshot/sockets.h"

#include "base/memory.h"
#include "base/number.h"

#include <arpa/inet.h>
#include <linux/inet_diag.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void take_unix(struct socket_info *socket, const struct nlmsghdr *header)
{
    const struct unix_diag_msg *message = NLMSG_DATA(header);
    unsigned left = header->nlmsg_len - NLMSG_LENGTH(sizeof(*message));
    char name[112] = "";

    socket->ino = message->udiag_ino;
    for (const struct rtattr *part = (const void *)(message + 1); RTA_OK(part, left);
         part = RTA_NEXT(part, left)) {
        const char *data = RTA_DATA(part);
        bool abstract = !*data;

        if (part->rta_type == UNIX_DIAG_PEER)
            socket->peer = *(const uint32_t *)RTA_DATA(part);
        if (part->rta_type == UNIX_DIAG_NAME)
            snprintf(name, sizeof(name), " %s%.*s", abstract ? "@" : "",
                     (int)RTA_PAYLOAD(part) - abstract, data + abstract);
    }
    snprintf(socket->address, sizeof(socket->address), "unix%s%s", name,
             message->udiag_state == TCP_LISTEN ? ", listening" : "");
}

/* One end of a connection can be IPv6, with the other's IPv4 address mapped into it. */
static void write_end(char *to, size_t size, int family, const uint32_t address[4], uint16_t port)
{
    bool mapped = family == AF_INET6 && !address[0] && !address[1] && address[2] == htonl(0xffff);
    bool six = family == AF_INET6 && !mapped;
    char text[INET6_ADDRSTRLEN];

    inet_ntop(six ? AF_INET6 : AF_INET, address + (mapped ? 3 : 0), text, sizeof(text));
    snprintf(to, size, six ? "[%s]:%u" : "%s:%u", text, ntohs(port));
}

static void take_internet(struct socket_info *socket, const struct inet_diag_msg *message,
                          int protocol)
{
    const struct inet_diag_sockid *id = &message->id;
    char ours[sizeof(socket->ends[0])], theirs[sizeof(ours)];

    socket->ino = message->idiag_inode;
    write_end(ours, sizeof(ours), message->idiag_family, id->idiag_src, id->idiag_sport);
    write_end(theirs, sizeof(theirs), message->idiag_family, id->idiag_dst, id->idiag_dport);
    snprintf(socket->address, sizeof(socket->address), "%s %s%s%s",
             protocol == IPPROTO_TCP ? "tcp" : "udp", ours,
             id->idiag_dport                      ? " to "
             : message->idiag_state == TCP_LISTEN ? ", listening"
                                                  : "",
             id->idiag_dport ? theirs : "");
    if (protocol == IPPROTO_TCP && id->idiag_dport) {
        memcpy(socket->ends[0], ours, sizeof(ours));
        memcpy(socket->ends[1], theirs, sizeof(theirs));
    }
}

/* See sock_diag(7). A kernel without it leaves the addresses unknown. */
static void ask(struct sockets *sockets, int family, int protocol)
{
    struct {
        struct nlmsghdr header;
        union {
            struct inet_diag_req_v2 internet;
            struct unix_diag_req local;
        };
    } request = {
        .header = {sizeof(request), SOCK_DIAG_BY_FAMILY, NLM_F_REQUEST | NLM_F_DUMP, 0, 0}};
    int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
    _Alignas(struct nlmsghdr) char reply[32768];

    if (fd < 0)
        return;
    if (family == AF_UNIX)
        request.local = (struct unix_diag_req){.sdiag_family = AF_UNIX,
                                               .udiag_states = ~0U,
                                               .udiag_show = UDIAG_SHOW_NAME | UDIAG_SHOW_PEER};
    else
        request.internet = (struct inet_diag_req_v2){.sdiag_family = family,
                                                     .sdiag_protocol = protocol,
                                                     .idiag_states = ~(1U << TCP_TIME_WAIT)};
    for (bool more = send(fd, &request, sizeof(request), 0) > 0; more;) {
        ssize_t left = recv(fd, reply, sizeof(reply), 0);

        more = left > 0;
        for (struct nlmsghdr *header = (void *)reply; more && NLMSG_OK(header, left);
             header = NLMSG_NEXT(header, left)) {
            more = header->nlmsg_type == SOCK_DIAG_BY_FAMILY;
            if (more && family == AF_UNIX)
                take_unix(APPEND(sockets->items, sockets->count), header);
            else if (more)
                take_internet(APPEND(sockets->items, sockets->count), NLMSG_DATA(header), protocol);
        }
    }
    close(fd);
}

static int by_ends(const void *one, const void *other)
{
    const struct socket_info *a = one, *b = other;

    return strcmp(a->ends[0], b->ends[0]) ?: strcmp(a->ends[1], b->ends[1]);
}

static int by_number(const void *one, const void *other)
{
    return ORDER(((const struct socket_info *)one)->ino, ((const struct socket_info *)other)->ino);
}

struct sockets sockets_read(void)
{
    struct sockets sockets = {0};

    ask(&sockets, AF_UNIX, 0);
    for (int i = 0; i < 4; i++)
        ask(&sockets, i & 1 ? AF_INET6 : AF_INET, i & 2 ? IPPROTO_UDP : IPPROTO_TCP);
    if (!sockets.items)
        return sockets;
    qsort(sockets.items, sockets.count, sizeof(*sockets.items), by_ends);
    for (struct socket_info *socket = sockets.items; socket < sockets.items + sockets.count;
         socket++) {
        struct socket_info mirror;

        memcpy(mirror.ends[0], socket->ends[1], sizeof(mirror.ends[0]));
        memcpy(mirror.ends[1], socket->ends[0], sizeof(mirror.ends[0]));

        const struct socket_info *peer =
            *socket->ends[0]
                ? bsearch(&mirror, sockets.items, sockets.count, sizeof(mirror), by_ends)
                : NULL;
        if (peer)
            socket->peer = peer->ino;
    }
    qsort(sockets.items, sockets.count, sizeof(*sockets.items), by_number);
    return sockets;
}

const struct socket_info *sockets_find(const struct sockets *sockets, uint64_t ino)
{
    return sockets->items ? bsearch(&(struct socket_info){.ino = ino}, sockets->items,
                                    sockets->count, sizeof(*sockets->items), by_number)
                          : NULL;
}

void sockets_describe(struct sockets *sockets, struct snapshot_inode *inode)
{
    if (!S_ISSOCK(inode->type) || *inode->path == '/')
        return;
    if (!sockets->items)
        *sockets = sockets_read();

    const struct socket_info *socket = sockets_find(sockets, inode->key.ino);
    if (socket) {
        inode->address = must(strdup(socket->address));
        inode->peer = socket->peer;
    }
}
