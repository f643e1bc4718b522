/* Calls that can wait on another process are made on a thread of their own, never by the loop. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct work {
    /* On the thread, which has none of the daemon's descriptors and must not touch its state. */
    void (*run)(void *data);
    const void *data; /* is copied */
    size_t size;
    int64_t limit_ns;
};

/*
 * The loop later calls `done`, once, with the data as the work left it, or with NULL if the work
 * could not be done or the time limit came first. Returns false if it cannot be started.
 */
bool worker_start(const struct work *work, void (*done)(void *context, const void *data),
                  void *context);

/* Acts as if every time limit had come. */
void worker_give_up_all(void);

/* Whether that thread is one of this process's. */
bool worker_is_thread(int tid);
