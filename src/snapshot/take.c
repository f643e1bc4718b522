#include "snapshot/take.h"

#include "base/memory.h"
#include "snapshot/attach.h"
#include "snapshot/json.h"

#define TRIES_MAX 3

static void find_holders(struct snapshot *snapshot, dev_t device, struct shortlist *shortlist)
{
    struct proc_walk walk =
        proc_walk(snapshot, &(struct proc_scope){.device = device, .shortlist = shortlist});

    attach_match_paths(snapshot, &walk);
    for (size_t i = 0; i < walk.count; i++)
        if (walk.references[i]->holder.inode.device != device)
            walk.references[i] = NULL;
    attach_holders(snapshot, &walk, true);
    proc_walk_free(&walk);
}

void snapshot_find_holders(struct snapshot *snapshot, dev_t device)
{
    find_holders(snapshot, device, NULL);
}

bool snapshot_ask_for(struct snapshot *snapshot, struct connection *connection, json_t *arguments)
{
    json_t *status = connection_ask(connection, "status", arguments);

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

bool snapshot_ask(struct snapshot *snapshot, struct connection *connection, int64_t limit)
{
    return snapshot_ask_for(snapshot, connection,
                            must(json_pack("{sI}", "limit", (json_int_t)limit)));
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

bool snapshot_take_among(struct snapshot *snapshot, struct connection *connection, int64_t limit,
                         struct shortlist *shortlist)
{
    for (int tries = 1; snapshot_ask(snapshot, connection, limit); tries++) {
        if (shortlist) {
            shortlist_add_snapshot(shortlist, snapshot); /* openers, for this look */
            find_holders(snapshot, connection->mount.device, shortlist);
            shortlist_add_snapshot(shortlist, snapshot); /* holders, for the next */
        } else if (snapshot->inode_count) {
            snapshot_find_holders(snapshot, connection->mount.device);
        } else {
            snapshot->skipped_count = 0;
        }
        if (tries == TRIES_MAX || !is_out_of_date(snapshot, connection))
            return true;
    }
    return false;
}

bool snapshot_take(struct snapshot *snapshot, struct connection *connection, int64_t limit)
{
    return snapshot_take_among(snapshot, connection, limit, NULL);
}
