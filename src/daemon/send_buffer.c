#include "daemon/send_buffer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KEPT_BYTES (1 << 20) /* an empty buffer keeps no more than this */

size_t send_buffer_held(const struct send_buffer *buffer)
{
    return buffer->end - buffer->start;
}

char *send_buffer_extend(struct send_buffer *buffer, size_t size)
{
    size_t held = send_buffer_held(buffer);

    if (buffer->end + size > buffer->capacity) {
        size_t capacity = 2 * (held + size);
        char *bytes = malloc(capacity);

        if (!bytes)
            return NULL;
        if (held)
            memcpy(bytes, buffer->bytes + buffer->start, held);
        free(buffer->bytes);
        *buffer = (struct send_buffer){.bytes = bytes, .end = held, .capacity = capacity};
    }
    buffer->end += size;
    return buffer->bytes + buffer->end - size;
}

bool send_buffer_append(struct send_buffer *buffer, const char *bytes, size_t size)
{
    char *to = send_buffer_extend(buffer, size);

    if (to)
        memcpy(to, bytes, size);
    return to;
}

bool send_buffer_send(struct send_buffer *buffer, int fd)
{
    if (send_buffer_held(buffer) == 0)
        return true;

    ssize_t sent = write(fd, buffer->bytes + buffer->start, send_buffer_held(buffer));
    if (sent < 0)
        return errno == EAGAIN;
    buffer->start += sent;
    if (buffer->start == buffer->end)
        buffer->start = buffer->end = 0;
    if (buffer->end == 0 && buffer->capacity > KEPT_BYTES)
        send_buffer_free(buffer);
    return true;
}

void send_buffer_free(struct send_buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct send_buffer){0};
}
