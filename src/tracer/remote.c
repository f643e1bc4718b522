#include "tracer/remote.h"

#include <string.h>
#include <sys/param.h>
#include <sys/uio.h>

#define SMALLEST_PAGE 4096

static struct iovec piece(uint64_t address, size_t size)
{
    return (struct iovec){(void *)address, size}; /* NOLINT(performance-no-int-to-ptr) */
}

/* One piece is faster, but the kernel promises a partial read only between pieces. */
size_t remote_read(pid_t tid, uint64_t address, void *buffer, size_t size)
{
    struct iovec here = {buffer, MIN(size, REMOTE_READ_MAX)};
    struct iovec there[REMOTE_READ_MAX / SMALLEST_PAGE + 1] = {piece(address, here.iov_len)};
    ssize_t got = process_vm_readv(tid, &here, 1, there, 1, 0);
    size_t count = 0;

    if (got >= 0)
        return (size_t)got;
    for (size_t done = 0; done < here.iov_len; done += there[count++].iov_len)
        there[count] = piece(address + done, MIN(here.iov_len - done,
                                                 SMALLEST_PAGE - (address + done) % SMALLEST_PAGE));
    got = process_vm_readv(tid, &here, 1, there, count, 0);
    return got < 0 ? 0 : (size_t)got;
}

bool remote_read_string(pid_t tid, uint64_t address, char *buffer, size_t size)
{
    size_t length = remote_read(tid, address, buffer, MIN(size - 1, 256)); /* most are short */

    if (length && !memchr(buffer, '\0', length))
        length = remote_read(tid, address, buffer, size - 1);
    buffer[length] = '\0';
    return length > 0;
}
