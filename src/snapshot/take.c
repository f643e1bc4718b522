#include "snapshot/take.h"

#include "base/memory.h"
#include "base/number.h"
#include "snapshot/json.h"
#include "snapshot/proc.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#define TRIES_MAX 3

static int by_description(const void *one, const void *other)
{
    const struct holder *a = one, *b = other;

    return ORDER(a->kind, b->kind) ?: ORDER(a->description.id, b->description.id) ?: holder_compare(a, b);
}

/*
 * /proc does not say which description a mapping keeps, so each region is allowed one of its own.
 * A handle that is still left over certainly has a holder that we cannot see.
 */
static void set_holders(struct snapshot_inode *inode, const struct holder *all, size_t count,
                        pid_t except)
{
    int64_t unseen = inode->opens;

    inode->holders = must(reallocarray(inode->holders, count, sizeof(*all)));
    inode->holder_count = 0;
    for (size_t i = 0; i < count; i++)
        if (all[i].process.pid != except)
            inode->holders[inode->holder_count++] = all[i];
    qsort(inode->holders, inode->holder_count, sizeof(*all), by_description);
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        if (holder->kind != HOLDER_FD)
            unseen -= holder->regions;
        else if (i == 0 || !holder_shares(holder, holder - 1))
            unseen -= !(holder->description.flags & O_PATH);
    }
    inode->unseen_handles = MAX(unseen, 0);
}

/* From 1, in the order in which they are shown. A lone descriptor shares with nobody. */
static void number_descriptions(struct snapshot_inode *inode, size_t *last_id)
{
    bool alone = inode->holder_count < 2 || inode->holders[1].kind != HOLDER_FD;
    size_t previous = DESCRIPTION_UNKNOWN;

    for (size_t i = 0; i < inode->holder_count && inode->holders[i].kind == HOLDER_FD; i++) {
        size_t *id = &inode->holders[i].description.id;

        *last_id += alone || *id != previous;
        previous = *id;
        *id = alone || *id != DESCRIPTION_UNKNOWN ? *last_id : DESCRIPTION_UNKNOWN;
    }
}

void snapshot_find_holders(struct snapshot *snapshot, dev_t device)
{
    size_t last_id = 0;

    proc_find_holders(snapshot, device);
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        snapshot->inodes[i].holder_count = 0;
        snapshot->inodes[i].unseen_handles = snapshot->inodes[i].opens;
    }
    for (size_t start = 0, end = 0; start < snapshot->holder_count; start = end) {
        const struct holder *first = &snapshot->holders[start];
        struct snapshot_inode *inode = snapshot_find(snapshot, first->inode);

        while (end < snapshot->holder_count &&
               inode_key_compare(snapshot->holders[end].inode, first->inode) == 0)
            end++;
        if (inode)
            set_holders(inode, first, end - start, getpid());
        if (inode && (inode->holder_count == 0 || inode->unseen_handles))
            set_holders(inode, first, end - start, 0);
    }
    for (size_t i = 0; i < snapshot->inode_count; i++)
        number_descriptions(&snapshot->inodes[i], &last_id);
}

bool snapshot_ask(struct snapshot *snapshot, struct connection *connection, int64_t limit)
{
    json_t *status =
        connection_ask(connection, "status", must(json_pack("{sI}", "limit", (json_int_t)limit)));

    if (!status)
        return false;

    struct snapshot fresh = snapshot_from_json(status, connection->mount.device);
    json_decref(status);
    fresh.skipped = snapshot->skipped;
    fresh.skipped_count = snapshot->skipped_count;
    snapshot->skipped = NULL;
    snapshot_clear(snapshot);
    *snapshot = fresh;
    return true;
}

/* A holder that lets go between the daemon's answer and our look would seem to be hiding. */
static bool is_out_of_date(const struct snapshot *snapshot, struct connection *connection)
{
    struct snapshot after = {0};
    bool quiet = connection->quiet;
    bool unseen = false;

    for (size_t i = 0; i < snapshot->inode_count; i++)
        unseen |= snapshot->inodes[i].unseen_handles > 0;
    connection->quiet = true;

    bool changed = unseen && !snapshot->skipped_count && snapshot_ask(&after, connection, 0) &&
                   after.seq != snapshot->seq;
    connection->quiet = quiet;
    snapshot_clear(&after);
    return changed;
}

bool snapshot_take(struct snapshot *snapshot, struct connection *connection, int64_t limit)
{
    for (int tries = 1; snapshot_ask(snapshot, connection, limit); tries++) {
        if (snapshot->inode_count)
            snapshot_find_holders(snapshot, connection->mount.device);
        else
            snapshot->skipped_count = 0;
        if (tries == TRIES_MAX || !is_out_of_date(snapshot, connection))
            return true;
    }
    return false;
}
