#include "snapshot/shortlist.h"

#include "base/memory.h"
#include "base/number.h"

#include <stdlib.h>
#include <string.h>

/* A list of this length is rid of repeats, so that a long pause cannot make it grow without end. */
#define TIDY_EVERY 65536

void shortlist_clear(struct shortlist *list)
{
    FREE_ALL(list->named, list->seen);
    *list = (struct shortlist){0};
}

static int by_number(const void *one, const void *other)
{
    return ORDER(*(const pid_t *)one, *(const pid_t *)other);
}

static bool has(const pid_t *pids, size_t count, pid_t pid)
{
    return count && bsearch(&pid, pids, count, sizeof(pid), by_number);
}

static void tidy(struct shortlist *list)
{
    size_t kept = 0;

    if (list->named_count)
        qsort(list->named, list->named_count, sizeof(pid_t), by_number);
    for (size_t i = 0; i < list->named_count; i++)
        if (kept == 0 || list->named[kept - 1] != list->named[i])
            list->named[kept++] = list->named[i];
    list->named_count = kept;
}

void shortlist_add(struct shortlist *list, pid_t pid)
{
    if (list->named_count && list->named[list->named_count - 1] == pid)
        return;
    *APPEND(list->named, list->named_count) = pid;
    if (list->named_count % TIDY_EVERY == 0)
        tidy(list);
}

void shortlist_add_snapshot(struct shortlist *list, const struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->inode_count; i++)
        for (size_t j = 0; j < snapshot->inodes[i].handle_count; j++)
            shortlist_add(list, snapshot->inodes[i].handles[j].opener.pid);
    for (size_t i = 0; i < snapshot->holder_count; i++)
        shortlist_add(list, snapshot->holders[i].process.pid);
    for (size_t i = 0; i < snapshot->skipped_count; i++)
        shortlist_add(list, snapshot->skipped[i].pid);
}

size_t shortlist_choose(struct shortlist *list, pid_t *pids, size_t count)
{
    pid_t *all = memcpy(must_array(count, sizeof(pid_t)), pids, count * sizeof(pid_t));
    size_t chosen = 0;

    qsort(all, count, sizeof(pid_t), by_number);
    tidy(list);
    list->turn++;
    for (size_t i = 0; i < count; i++)
        if (has(list->named, list->named_count, all[i]) ||
            !has(list->seen, list->seen_count, all[i]) ||
            ((unsigned)all[i] + list->turn) % SHORTLIST_TURNS == 0)
            pids[chosen++] = all[i];
    FREE_ALL(list->named, list->seen);
    *list = (struct shortlist){.seen = all, .seen_count = count, .turn = list->turn};
    return chosen;
}
