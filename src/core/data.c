#include "core/data.h"

#include "core/attributes.h"
#include "core/changes.h"
#include "core/emit.h"
#include "core/space.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

struct file {
    struct fs *fs;
    struct inode *inode;
};

static uint64_t block_of(uint64_t offset)
{
    return offset / BLOCK_BYTES;
}

/* The first block that starts at or after the offset. */
static uint64_t block_from(uint64_t offset)
{
    return block_of(offset + BLOCK_BYTES - 1);
}

static int load(struct fs *fs, const struct inode *inode, uint64_t first, uint64_t count, char *to)
{
    return fs->changes.backing->load(fs->changes.backing, inode->ino, first, count, to);
}

static char zeros[BLOCK_BYTES];

int data_read(struct fs *fs, struct inode *inode, int64_t offset, size_t size, struct iovec *pieces,
              char *scratch)
{
    uint64_t first = block_of(offset);
    uint64_t end = MIN((uint64_t)inode->size, (uint64_t)offset + size);
    bool loaded = false;
    int count = 0;

    for (uint64_t at = offset, length; at < end; at += length) {
        uint64_t number = block_of(at);
        char *block = blockmap_get(&inode->map, number);

        if (block == BLOCK_STORED) {
            block = scratch + (number - first) * BLOCK_BYTES;
            /* One query fetches this block and all the stored ones after it. */
            int error = loaded ? 0 : load(fs, inode, number, block_from(end) - number, block);
            if (error)
                return error;
            loaded = true;
        } else if (!block_in_memory(block)) {
            block = zeros;
        }

        char *bytes = block + at % BLOCK_BYTES;
        length = MIN(end - at, BLOCK_BYTES - at % BLOCK_BYTES);
        if (count > 0 && (char *)pieces[count - 1].iov_base + pieces[count - 1].iov_len == bytes)
            pieces[count - 1].iov_len += length;
        else
            pieces[count++] = (struct iovec){bytes, length};
    }
    return count;
}

static int count_block(uint64_t number, void **slot, void *count)
{
    (void)number;
    (void)slot;
    ++*(uint64_t *)count;
    return 0;
}

static uint64_t count_blocks(struct inode *inode, uint64_t first, uint64_t end)
{
    uint64_t count = 0;

    blockmap_walk(&inode->map, first, end, count_block, &count);
    return count;
}

static uint64_t count_holes(struct inode *inode, int64_t offset, uint64_t size)
{
    uint64_t first = block_of(offset);
    uint64_t end = block_from(offset + size);

    return end - first - count_blocks(inode, first, end);
}

bool data_fits(struct fs *fs, struct inode *inode, int64_t offset, uint64_t size)
{
    uint64_t room = space_known_free_blocks(fs);

    return block_from(offset + size) - block_of(offset) <= room ||
           count_holes(inode, offset, size) <= room;
}

static int fill_hole(struct fs *fs, struct inode *inode, uint64_t number, char *block)
{
    if (fs->used.blocks >= fs->limit.blocks)
        return -ENOSPC;
    if (!blockmap_set(&inode->map, number, block))
        return -ENOMEM;
    fs->used.blocks++;
    fs->reserved_blocks += block == BLOCK_RESERVED;
    inode->blocks++;
    return 0;
}

/* Brings a block into memory. If it is all about to be overwritten, its bytes are not needed. */
static int block_to_change(struct fs *fs, struct inode *inode, uint64_t number, bool overwriting,
                           char **block)
{
    char *was = blockmap_get(&inode->map, number);
    int error = 0;

    if (!was && space_known_free_blocks(fs) == 0)
        return -ENOSPC;
    *block = block_in_memory(was) ? was : pool_take(&fs->pool);
    if (!*block)
        return -ENOMEM;
    if (*block == was)
        return 0;

    if (!overwriting)
        memset(*block, 0, BLOCK_BYTES);
    if (!overwriting && was == BLOCK_STORED)
        error = load(fs, inode, number, 1, *block);
    if (!was)
        error = fill_hole(fs, inode, number, *block);
    else if (!error)
        blockmap_set(&inode->map, number, *block);
    if (error) {
        pool_give(&fs->pool, *block);
        return error;
    }
    fs->reserved_blocks -= was == BLOCK_RESERVED;
    fs->changes.rows += was == BLOCK_STORED;
    changes_note_blocks(fs, inode, number, number + 1);
    return 0;
}

int data_write(struct fs *fs, struct inode *inode, int64_t offset, const char *bytes, size_t size,
               size_t *written)
{
    int error = size > (uint64_t)(INT64_MAX - offset) ? -EFBIG : space_admit_write(fs);

    if (!error && !data_fits(fs, inode, offset, size))
        space_find_room(fs, count_holes(inode, offset, size));
    for (*written = 0; !error && *written < size;) {
        uint64_t at = offset + *written;
        size_t length = MIN(size - *written, BLOCK_BYTES - at % BLOCK_BYTES);
        char *block;

        error = block_to_change(fs, inode, block_of(at), length == BLOCK_BYTES, &block);
        if (error)
            break;
        if (fs->host.copy_later)
            fs->host.copy_later(block + at % BLOCK_BYTES, bytes + *written, length);
        else
            memcpy(block + at % BLOCK_BYTES, bytes + *written, length);
        *written += length;
    }
    if (*written > 0) {
        inode->size = MAX(inode->size, offset + (int64_t)*written);
        changes_note_inode(fs, inode, CHANGED_INODE);
    }
    return error;
}

static int drop_block(uint64_t number, void **slot, void *context)
{
    struct file *file = context;

    if (block_in_memory(*slot))
        pool_give(&file->fs->pool, *slot);
    if (*slot == BLOCK_STORED)
        changes_note_dropped_block(file->fs);
    file->fs->reserved_blocks -= *slot == BLOCK_RESERVED;
    *slot = NULL;
    file->inode->blocks--;
    file->fs->used.blocks--;
    changes_note_blocks(file->fs, file->inode, number, number + 1);
    changes_note_inode(file->fs, file->inode, CHANGED_HOLES);
    return 0;
}

static void drop_blocks(struct fs *fs, struct inode *inode, uint64_t first, uint64_t end)
{
    blockmap_walk(&inode->map, first, end, drop_block, &(struct file){fs, inode});
}

/*
 * Removing blocks from an image takes room on its disk. If that is short they go a few at a time,
 * from the end, and each step frees room for a larger one. `shorten` takes the size down with them.
 */
static void drop_in_steps(struct fs *fs, struct inode *inode, uint64_t first, uint64_t end,
                          bool shorten)
{
    uint64_t left = inode->blocks > changes_rows_left(fs) ? count_blocks(inode, first, end) : 0;

    /* The width of a step adapts, because the blocks may lie far apart. */
    for (uint64_t width = 1; left > changes_rows_left(fs);) {
        uint64_t start = end - MIN(width, end - first);
        uint64_t count = count_blocks(inode, start, end);

        if (count > changes_rows_left(fs)) {
            width /= 2;
            continue;
        }
        drop_blocks(fs, inode, start, end);
        if (shorten && start < block_from(inode->size))
            inode->size = (int64_t)(start * BLOCK_BYTES);
        left -= count;
        end = start;
        width = MIN(2 * width, BLOCK_NUMBER_END);
        if (count > 0 && changes_rows_left(fs) == 1) {
            changes_make_room(fs);
            if (fs->changes.error)
                break;
        }
    }
    drop_blocks(fs, inode, first, end);
}

/* The range lies within one block. */
static int zero_bytes(struct fs *fs, struct inode *inode, uint64_t start, uint64_t end)
{
    char *block = start < end ? blockmap_get(&inode->map, block_of(start)) : NULL;

    if (!block || block == BLOCK_RESERVED)
        return 0;

    int error = block_to_change(fs, inode, block_of(start), false, &block);
    if (!error)
        memset(block + start % BLOCK_BYTES, 0, end - start);
    return error;
}

static int punch(struct fs *fs, struct inode *inode, uint64_t start, uint64_t end)
{
    uint64_t head_end = MIN(end, block_from(start) * BLOCK_BYTES);
    uint64_t tail_start = MAX(head_end, block_of(end) * BLOCK_BYTES);
    int error = zero_bytes(fs, inode, start, head_end);

    if (!error)
        error = zero_bytes(fs, inode, tail_start, end);
    if (!error)
        drop_in_steps(fs, inode, block_from(start), block_of(end), false);
    return error;
}

int data_truncate(struct fs *fs, struct inode *inode, int64_t size)
{
    /* As on tmpfs, what was reserved past the end goes too, unless the file is growing. */
    if (size <= inode->size) {
        drop_in_steps(fs, inode, block_from(size), BLOCK_NUMBER_END, true);

        int error = zero_bytes(fs, inode, size, block_from(size) * BLOCK_BYTES);
        if (error) {
            inode->size = (int64_t)MIN((uint64_t)inode->size, block_from(size) * BLOCK_BYTES);
            return error;
        }
    }
    inode->size = size;
    inode->unsynced &= size > 0;
    attributes_touch(fs, inode, TOUCH_MTIME | TOUCH_CTIME);
    emit(fs, inode, &(struct event){.type = EVENT_TRUNCATE, .length = size});
    return 0;
}

static int reserve(struct fs *fs, struct inode *inode, int64_t offset, int64_t length)
{
    if (length > FALLOCATE_BYTES_MAX)
        return -ENOSPC;

    int error = space_admit_write(fs);
    if (error)
        return error;

    uint64_t holes = count_holes(inode, offset, length);
    if (holes > space_free_blocks(fs) &&
        !(space_find_room(fs, holes) && holes <= space_free_blocks(fs)))
        return -ENOSPC;
    changes_note_inode(fs, inode, CHANGED_HOLES);
    for (uint64_t number = block_of(offset); !error && number < block_from(offset + length);
         number++)
        error = data_restore(fs, inode, number, BLOCK_RESERVED);
    return error;
}

int data_allocate(struct fs *fs, struct inode *inode, int mode, int64_t offset, int64_t length)
{
    int error = -EOPNOTSUPP;

    if (length > INT64_MAX - offset)
        return -EFBIG;
    if (mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE))
        error = punch(fs, inode, offset, offset + length);
    else if (mode == 0 || mode == FALLOC_FL_KEEP_SIZE)
        error = reserve(fs, inode, offset, length);
    if (error)
        return error;
    if (mode == 0)
        inode->size = MAX(inode->size, offset + length);
    attributes_touch(fs, inode, TOUCH_MTIME | TOUCH_CTIME);
    return 0;
}

static int find_data(uint64_t number, void **slot, void *found)
{
    if (*slot == BLOCK_RESERVED)
        return 0;
    *(uint64_t *)found = number;
    return 1;
}

static int find_hole(uint64_t number, void **slot, void *context)
{
    uint64_t *expected = context;

    if (number != *expected || *slot == BLOCK_RESERVED)
        return 1;
    ++*expected;
    return 0;
}

int64_t data_seek(struct inode *inode, int64_t offset, int whence)
{
    uint64_t number = block_of(offset);
    uint64_t end = block_from(inode->size);

    if (offset < 0 || offset >= inode->size)
        return -ENXIO;
    if (whence == SEEK_HOLE)
        blockmap_walk(&inode->map, number, end, find_hole, &number);
    else if (!blockmap_walk(&inode->map, number, end, find_data, &number))
        return -ENXIO;
    return number == end ? inode->size : MAX(offset, (int64_t)number * BLOCK_BYTES);
}

int data_restore(struct fs *fs, struct inode *inode, uint64_t number, char *mark)
{
    return blockmap_get(&inode->map, number) ? 0 : fill_hole(fs, inode, number, mark);
}

void data_discard(struct fs *fs, struct inode *inode)
{
    uint64_t rows = fs->changes.rows;

    /* The blocks of an inode that is gone are no part of a commit: the image removes them later. */
    drop_blocks(fs, inode, 0, BLOCK_NUMBER_END);
    fs->changes.rows = MIN(fs->changes.rows, rows + 1);
}
