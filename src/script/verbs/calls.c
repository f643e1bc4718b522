#include "script/verbs/calls.h"

#include "base/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

int call_passed_fd = -1;

/* The seed is fixed, so that a script writes the same bytes each time. */
static uint64_t random_state = UINT64_C(88172645463325252);

char *call_data(const struct argument *data)
{
    size_t words = data->number / sizeof(uint64_t) + 1;
    uint64_t *bytes = must(malloc(words * sizeof(uint64_t)));

    if (data->quoted)
        return memcpy(bytes, data->text, data->number);
    /* Marsaglia's xorshift: a filesystem that compresses or shares blocks must store it all. */
    for (size_t i = 0; i < words; i++) {
        random_state ^= random_state << 13;
        random_state ^= random_state >> 7;
        bytes[i] = random_state ^= random_state << 17;
    }
    return (char *)bytes;
}

int64_t call_finish(int fd, int64_t result)
{
    int error = errno;

    close(fd);
    errno = error;
    return result;
}

int64_t call_write_and_close(int fd, const char *data, size_t size)
{
    if (fd < 0)
        return -1;
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, data + done, size - done);

        if (written <= 0)
            return call_finish(fd, -1);
        done += written;
    }
    return close(fd);
}

int64_t call_read_to_end(int fd, int64_t total)
{
    char buffer[65536];
    ssize_t length;

    while ((length = read(fd, buffer, sizeof(buffer))) > 0)
        total += length;
    return length < 0 ? -1 : total;
}

int64_t call_append(struct reply *reply, const char *separator, const char *word)
{
    size_t used = strlen(reply->text);

    reply->value += snprintf(reply->text + used, sizeof(reply->text) - used, "%s%s",
                             used ? separator : "", word);
    return reply->value;
}

int64_t call_stat_field(const struct stat *info, const struct argument *field, struct reply *reply)
{
    const int64_t fields[] = {(int64_t)info->st_nlink, info->st_size, info->st_mtime,
                              info->st_mode & ALLPERMS};

    if (strcasecmp(field->text, "mode") == 0)
        snprintf(reply->text, sizeof(reply->text), "%#o", info->st_mode & ALLPERMS);
    return fields[field->number];
}

union rights {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
};

ssize_t message_send(int socket, const void *data, size_t size, int fd)
{
    union rights rights = {.space = ""};
    struct iovec body = {(void *)data, size};
    struct msghdr message = {.msg_iov = &body, .msg_iovlen = 1};

    if (fd >= 0) {
        message.msg_control = &rights;
        message.msg_controllen = sizeof(rights);
        rights.header.cmsg_len = CMSG_LEN(sizeof(fd));
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        memcpy(rights.space + CMSG_LEN(0), &fd, sizeof(fd));
    }
    return sendmsg(socket, &message, MSG_NOSIGNAL);
}

ssize_t message_receive(int socket, void *data, size_t size, int *fd)
{
    union rights rights = {.space = ""};
    struct iovec body = {data, size};
    struct msghdr message = {.msg_iov = &body,
                             .msg_iovlen = 1,
                             .msg_control = &rights,
                             .msg_controllen = sizeof(rights)};
    ssize_t length = recvmsg(socket, &message, 0);

    *fd = -1;
    if (length > 0 && rights.header.cmsg_type == SCM_RIGHTS)
        memcpy(fd, rights.space + CMSG_LEN(0), sizeof(*fd));
    return length;
}
