/* Bytes that wait for a descriptor, which must be non-blocking, to take them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct outbox {
    char *bytes;
    size_t start;
    size_t end;
    size_t capacity;
};

size_t outbox_held(const struct outbox *outbox);

/* Room for that many more bytes, which the caller fills. NULL if memory runs out. */
char *outbox_extend(struct outbox *outbox, size_t size);

/* Sends what it will take at once. Returns false if the reader has gone. */
bool outbox_send(struct outbox *outbox, int fd);

void outbox_free(struct outbox *outbox);

/* Adds a copy of the bytes. Returns false if memory runs out. */
bool outbox_append(struct outbox *outbox, const char *bytes, size_t size);
