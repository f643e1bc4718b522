#include "daemon/outbox.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KEPT_BYTES (1 << 20) /* an empty outbox keeps no more than this */

size_t outbox_held(const struct outbox *outbox)
{
    return outbox->end - outbox->start;
}

char *outbox_extend(struct outbox *outbox, size_t size)
{
    size_t held = outbox_held(outbox);

    if (outbox->end + size > outbox->capacity) {
        size_t capacity = 2 * (held + size);
        char *bytes = malloc(capacity);

        if (!bytes)
            return NULL;
        if (held)
            memcpy(bytes, outbox->bytes + outbox->start, held);
        free(outbox->bytes);
        *outbox = (struct outbox){.bytes = bytes, .end = held, .capacity = capacity};
    }
    outbox->end += size;
    return outbox->bytes + outbox->end - size;
}

bool outbox_append(struct outbox *outbox, const char *bytes, size_t size)
{
    char *to = outbox_extend(outbox, size);

    if (to)
        memcpy(to, bytes, size);
    return to;
}

bool outbox_send(struct outbox *outbox, int fd)
{
    if (outbox_held(outbox) == 0)
        return true;

    ssize_t sent = write(fd, outbox->bytes + outbox->start, outbox_held(outbox));
    if (sent < 0)
        return errno == EAGAIN;
    outbox->start += sent;
    if (outbox->start == outbox->end)
        outbox->start = outbox->end = 0;
    if (outbox->end == 0 && outbox->capacity > KEPT_BYTES)
        outbox_free(outbox);
    return true;
}

void outbox_free(struct outbox *outbox)
{
    free(outbox->bytes);
    *outbox = (struct outbox){0};
}
