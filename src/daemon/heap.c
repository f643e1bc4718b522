#include "daemon/heap.h"

#include "base/clock.h"
#include "daemon/loop.h"

#include <malloc.h>
#include <stdlib.h>

#define RESERVE_BYTES (120 * 1024)
#define PROBE_BYTES (16 * 1024)
#define TRIM_INODES 8192

static void *reserve;
static uint64_t most_inodes; /* since the last trim */

static void trim(void *context)
{
    const struct fs *fs = context;

    malloc_trim(0);
    most_inodes = fs->used.inodes;
}

static struct task trimming = {.run = trim};

void heap_check(struct fs *fs)
{
    void *volatile probe = malloc(PROBE_BYTES);

    if (!probe) {
        free(reserve);
        reserve = NULL;
    } else if (!reserve) {
        reserve = malloc(RESERVE_BYTES);
    }
    free(probe);
    fs->short_of_memory = !reserve;

    if (fs->used.inodes > most_inodes)
        most_inodes = fs->used.inodes;
    if (most_inodes - fs->used.inodes > TRIM_INODES && !trimming.list) {
        trimming.context = fs;
        loop_at(&trimming, clock_now_ns() + NS_PER_S);
    }
}
