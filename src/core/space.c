#include "core/space.h"

#include "core/changes.h"

#include <assert.h>
#include <errno.h>
#include <sys/param.h>

/* Blocks that wait for a commit, and those that are only promised, have yet to take their room. */
static uint64_t blocks_on_disk(const struct fs *fs)
{
    const struct backing *backing = fs->changes.backing;

    if (!backing)
        return BLOCKS_UNLIMITED;
    return room_under(backing->room.blocks, fs->pool.taken + fs->reserved_blocks);
}

uint64_t space_known_free_blocks(const struct fs *fs)
{
    return MIN(room_under(fs->limit.blocks, fs->used.blocks), blocks_on_disk(fs));
}

uint64_t space_free_blocks(struct fs *fs)
{
    if (fs->changes.backing)
        fs->changes.backing->measure(fs->changes.backing);
    return space_known_free_blocks(fs);
}

bool space_find_room(struct fs *fs, uint64_t blocks)
{
    if (blocks_on_disk(fs) < blocks)
        changes_make_room(fs);
    return blocks_on_disk(fs) >= blocks;
}

int space_admit(struct fs *fs)
{
    int error = space_admit_write(fs);

    return !error && !space_find_room(fs, 1) ? -ENOSPC : error;
}

int space_admit_write(struct fs *fs)
{
    int error = changes_commit_if_needed(fs);

    return !error && fs->short_of_memory ? -ENOMEM : error;
}

int space_take_extra(struct fs *fs, uint64_t bytes)
{
    if (bytes > room_under(fs->limit.extra_bytes, fs->used.extra_bytes))
        return -ENOSPC;
    fs->used.extra_bytes += bytes;
    return 0;
}

void space_return_extra(struct fs *fs, uint64_t bytes)
{
    assert(bytes <= fs->used.extra_bytes);
    fs->used.extra_bytes -= bytes;
}
