#include "core/emit.h"

#include "core/attributes.h"
#include "core/path.h"

#include <time.h>

int64_t emit_time_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

void emit_named(struct fs *fs, const struct inode *inode, const struct entry *name,
                const struct entry *old_name, struct event *event)
{
    struct path path;
    struct path old_path;

    fs->last_seq++;
    if (!fs->host.listen)
        return;

    struct event whole = *event;
    whole.seq = fs->last_seq;
    whole.time_ns = emit_time_ns();
    if (!whole.process.pid)
        whole.process = *fs->host.caller();
    whole.path = "";
    whole.old_path = old_name ? path_of_entry(old_name, &old_path) : "";
    if (inode) {
        whole.path = name ? path_of_entry(name, &path) : path_of_inode(inode, &path);
        whole.ino = inode->ino;
        whole.mode = inode->mode;
        whole.nlink = attributes_nlink(inode);
        whole.opens = inode->opens;
        whole.state = inode_state(inode);
        whole.bytes = inode->blocks * BLOCK_BYTES;
    }
    fs->host.listen(&whole);
}

void emit(struct fs *fs, const struct inode *inode, struct event *event)
{
    emit_named(fs, inode, NULL, NULL, event);
}

void emit_on(struct fs *fs, const struct handle *handle, struct event *event)
{
    event->handle = handle->id;
    event->flags = handle->flags;
    emit(fs, handle->inode, event);
}
