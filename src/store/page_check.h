/* SQLite's own check of an image's pages and indexes, on a thread beside the reading of its rows.
 */
#pragma once

#include "store/files.h"

#include <pthread.h>
#include <stdatomic.h>

struct page_check {
    struct image *image;
    struct image twin; /* the thread's connection to the same files */
    pthread_t thread;
    bool threaded;
    atomic_bool awaited;
    char problem[256];
};

/*
 * Damaged pages can make a query endless, so once any are found, the image's own queries fail.
 * False means that there is a problem already. Either way, call page_check_end().
 */
bool page_check_begin(struct page_check *check, struct image *image);

/* Waits for the answer: what is wrong, or NULL. */
const char *page_check_end(struct page_check *check);
