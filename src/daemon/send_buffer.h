/* Bytes that wait for a descriptor, which must be non-blocking, to take them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct send_buffer {
    char *bytes;
    size_t start;
    size_t end;
    size_t capacity;
};

size_t send_buffer_held(const struct send_buffer *buffer);

/* Room for that many more bytes, which the caller fills. NULL if memory runs out. */
char *send_buffer_extend(struct send_buffer *buffer, size_t size);

/* Sends what it will take at once. Returns false if the reader has gone. */
bool send_buffer_send(struct send_buffer *buffer, int fd);

void send_buffer_free(struct send_buffer *buffer);

/* Adds a copy of the bytes. Returns false if memory runs out. */
bool send_buffer_append(struct send_buffer *buffer, const char *bytes, size_t size);
