/* Requests for what files and directories hold. */
#include "daemon/ops.h"

#include "core/attributes.h"
#include "core/data.h"
#include "core/directory.h"
#include "core/emit.h"
#include "core/handle.h"
#include "daemon/delay.h"
#include "daemon/dirty_pages.h"
#include "daemon/loop.h"
#include "daemon/request.h"
#include "daemon/set_id.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

static void note_holes_read(struct inode *inode, int64_t offset, int64_t length)
{
    for (int64_t done = 0; done < length && !inode->holes_cached; done += BLOCK_BYTES) {
        const char *block = blockmap_get(&inode->map, (offset + done) / BLOCK_BYTES);

        inode->holes_cached = !block || block == BLOCK_RESERVED;
    }
}

static void op_read(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    struct iovec pieces[DATA_PIECES(REQUEST_IO_MAX)];
    struct inode *inode = inode_of(node);
    struct event event = {.type = EVENT_READ, .offset = offset};
    int count =
        data_read(&mounted, inode, offset, MIN(size, REQUEST_IO_MAX), pieces, reply_space());

    for (int i = 0; i < count; i++)
        event.length += (int64_t)pieces[i].iov_len;
    note_holes_read(inode, offset, event.length);
    event.error = count < 0 ? -count : 0;
    emit_on(&mounted, handle_of(file), &event);
    if (!(file->flags & O_NOATIME))
        note_access(inode);
    if (count < 0)
        fuse_reply_err(request, -count);
    else
        fuse_reply_iov(request, pieces, count);
}

static void prepare_pool(void *unused)
{
    (void)unused;
    pool_prepare(&mounted.pool);
}

static void write_back(struct handle *handle, off_t offset, const char *bytes, size_t size)
{
    dirty_pages_arrive(handle_write_back(&mounted, handle, offset, bytes, size));
    /* Under writeback_cache the kernel sends the time of the write itself. */
    if (!mount_options.writeback_cache)
        attributes_touch(&mounted, handle->inode, TOUCH_MTIME | TOUCH_CTIME);
}

/* A write is answered once it has its blocks, and copied there while its caller gets on. */
static struct copy {
    char *to;
    const char *from;
    size_t size;
} copies[DATA_PIECES(REQUEST_IO_MAX)];
static size_t copy_count;

static void make_copies(void)
{
    for (size_t i = 0; i < copy_count; i++)
        memcpy(copies[i].to, copies[i].from, copies[i].size);
    copy_count = 0;
}

static void copy_later(char *to, const char *from, size_t size)
{
    if (copy_count == sizeof(copies) / sizeof(*copies))
        make_copies();
    copies[copy_count++] = (struct copy){to, from, size};
}

static struct task preparing = {.run = prepare_pool};

static void op_write(fuse_req_t request, fuse_ino_t node, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    if (!data_fits(&mounted, inode_of(node), offset, size) && request_settle(request))
        return;
    mounted.host.copy_later = copy_later;
    if (file->writepage) {
        write_back(handle_of(file), offset, bytes, size);
        fuse_reply_write(request, size);
    } else {
        set_id_before_write(inode_of(node));
        delay_reply(request, handle_write(&mounted, handle_of(file), offset, bytes, size));
    }
    mounted.host.copy_later = NULL;
    make_copies();
    /* A large write is likely to be followed by another, which the kernel is now copying. */
    if (size >= REQUEST_IO_MAX / 2)
        loop_when_idle(&preparing);
}

static void op_fallocate(fuse_req_t request, fuse_ino_t node, int mode, off_t offset, off_t length,
                         struct fuse_file_info *file)
{
    (void)file;
    set_id_before_write(inode_of(node));
    reply_status(request, data_allocate(&mounted, inode_of(node), mode, offset, length));
}

static void op_lseek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence,
                     struct fuse_file_info *file)
{
    struct inode *inode = inode_of(node);
    bool doubtful = dirty_pages_possible_in_holes(inode);

    (void)file;
    /* Even the size may be out of date. Once refused, the kernel calls all of every file data. */
    if (mount_options.writeback_cache) {
        reply_status(request, -ENOSYS);
        return;
    }
    if (doubtful && dirty_pages_fetch_first(request))
        return;

    int64_t result = data_seek(inode, offset, whence);
    if (doubtful && !dirty_pages_fetched() && offset >= 0 && offset < inode->size)
        result = whence == SEEK_DATA ? offset : inode->size;
    if (result < 0)
        reply_status(request, (int)result);
    else
        fuse_reply_lseek(request, result);
}

struct listing {
    fuse_req_t request;
    char *buffer;
    size_t size;
    size_t used;
};

static bool list(struct listing *listing, const char *name, const struct inode *inode,
                 uint64_t cookie)
{
    struct stat info = {.st_ino = inode->ino, .st_mode = inode->mode};
    size_t room = listing->size - listing->used;
    size_t needed = fuse_add_direntry(listing->request, listing->buffer + listing->used, room, name,
                                      &info, (off_t)cookie);

    if (needed <= room)
        listing->used += needed;
    return needed <= room;
}

static void op_readdir(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    struct listing listing = {request, reply_space(), MIN(size, REQUEST_IO_MAX), 0};
    struct handle *handle = handle_of(file);
    struct inode *inode = inode_of(node);
    bool room = true;

    if (mounted.hidden_names && request_settle(request))
        return;
    if (offset == 0 || handle->last_cookie == 0)
        handle->last_cookie = inode->directory->last_cookie;
    if (offset < COOKIE_DOT)
        room = list(&listing, ".", inode, COOKIE_DOT);
    if (room && offset < COOKIE_DOT_DOT)
        room = list(&listing, "..", inode->names ? inode->names->parent : inode, COOKIE_DOT_DOT);
    for (const struct entry *entry = directory_after(inode, offset);
         room && entry && entry->cookie <= handle->last_cookie; entry = directory_next(entry))
        room = list(&listing, entry->name, entry->inode, entry->cookie);
    if (!(compat_listing_flags(request_header()) & O_NOATIME))
        note_access(inode);
    fuse_reply_buf(request, listing.buffer, listing.used);
}

void ops_fill_data(struct fuse_lowlevel_ops *ops)
{
    ops->read = op_read;
    ops->write = op_write;
    ops->fallocate = op_fallocate;
    ops->lseek = op_lseek;
    ops->readdir = op_readdir;
}
