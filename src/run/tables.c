#include "run/tables.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/process.h"
#include "run/call_text.h"
#include "snapshot/gather.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct builder {
    struct snapshot *snapshot;
    const struct tasks *tasks;
    const char *folder;
    struct inode_key output;
    size_t holders;
};

static void add_names(const struct builder *builder, struct snapshot_inode *inode,
                      const struct traced_file *file)
{
    for (size_t i = 0; i < file->names.count && inode->nlink; i++) {
        const char *name = file->names.items[i];

        if (*name == '/' && (builder->tasks->serves_fuse
                                 ? name == file->path
                                 : inode_key_compare(file_facts_of(name, AT_SYMLINK_NOFOLLOW).key,
                                                     inode->key) == 0))
            *APPEND(inode->names, inode->name_count) =
                must(strdup(path_below(name, builder->folder)));
    }
}

/* Without a descriptor to look through, it is as it was last seen. */
static struct snapshot_inode *inode_of(struct builder *builder, struct traced_file *file, pid_t tid,
                                       int fd)
{
    struct snapshot *snapshot = builder->snapshot;

    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (inode_key_compare(snapshot->inodes[i].key, file->facts.key) == 0)
            return &snapshot->inodes[i];
    if (fd >= 0 && *file->path == '/' && traced_file_refresh(file, tid, fd))
        traced_file_refresh_path(file, tid, fd);

    const struct file_facts *facts = &file->facts;
    struct snapshot_inode *inode = APPEND(snapshot->inodes, snapshot->inode_count);
    *inode =
        (struct snapshot_inode){.key = facts->key,
                                .path = must(strdup(path_below(file->path, builder->folder))),
                                .type = facts->mode & S_IFMT,
                                .state = facts->nlink ? STATE_LINKED : STATE_ORPHAN,
                                .peer = file->peer,
                                .nlink = facts->nlink,
                                .opens = (int64_t)file->descriptions,
                                .size = facts->size,
                                .bytes = facts->bytes,
                                .is_pipe = S_ISFIFO(facts->mode) && *file->path != '/',
                                .is_terminal = gather_is_terminal(facts->mode, facts->special)};
    add_names(builder, inode, file);
    /* Its offset and size would change with every picture that we print. */
    if (S_ISREG(facts->mode) && inode_key_compare(facts->key, builder->output) == 0) {
        snapshot_inode_clear(inode);
        *inode =
            (struct snapshot_inode){facts->key, must(strdup("where these steps go")), .nlink = 1};
    }
    for (size_t i = 0; i < file->lock_count && i < TABLES_HOLDERS_MAX; i++)
        *APPEND(inode->locks, inode->lock_count) =
            (struct snapshot_lock){file->locks[i].span, file->locks[i].origin->process, 0};
    return inode;
}

static struct holder *add_holder(struct builder *builder, const struct task *task,
                                 struct traced_file *file, int fd)
{
    struct snapshot_inode *inode = inode_of(builder, file, task->tid, fd);
    struct holder *holder = APPEND(inode->holders, inode->holder_count);

    *holder =
        (struct holder){fd < 0 ? HOLDER_MAP : HOLDER_FD, inode->key, task_identity(task), .fd = fd};
    holder->process.tid = 0;
    builder->holders++;
    return holder;
}

static void add_descriptor(struct builder *builder, const struct task *task,
                           const struct descriptor *descriptor, bool own_table)
{
    const struct traced_description *description = descriptor->description;
    struct holder *holder = add_holder(builder, task, description->file, descriptor->fd);
    struct descriptor_info info;

    if (!process_read_descriptor(task->tid, descriptor->fd, &info))
        info = (struct descriptor_info){.flags = description->flags};
    holder->description = (struct description){description->id, info.flags, info.offset};
    holder->cloexec = descriptor->cloexec;
    holder->process.tid = own_table ? task->tid : 0;
    if (descriptor->cloexec)
        strcpy(holder->label, "cloexec");
}

/* Whether a thread that comes earlier stands for its process, or for its table too. */
static bool is_drawn(const struct tasks *tasks, const struct task *task, bool by_table)
{
    FOR_EACH_TASK(other, tasks)
        if (other->process == task->process && (!by_table || other->table == task->table))
            return other != task;
    return false;
}

/* The highest numbers come first, as they are likely to be the newest. */
static bool add_task(struct builder *builder, const struct task *task)
{
    bool later = task->process->threads > 1 && is_drawn(builder->tasks, task, false);

    if (later && is_drawn(builder->tasks, task, true))
        return true;
    for (size_t i = task->table->count; i-- > 0;) {
        const struct descriptor *slot = &task->table->slots[i];

        if (!slot->description || slot->description->is_housekeeping ||
            (slot->fd > STDERR_FILENO && !slot->made && !slot->used))
            continue;
        if (builder->holders >= TABLES_HOLDERS_MAX)
            return false;
        add_descriptor(builder, task, slot, later);
    }
    for (size_t i = 0; i < task->process->mapping_count && !later; i++) {
        if (builder->holders >= TABLES_HOLDERS_MAX)
            return false;
        if (!task->process->mappings[i].description->is_housekeeping)
            add_holder(builder, task, task->process->mappings[i].description->file, -1)->regions =
                1;
    }
    return true;
}

static int by_description(const void *one, const void *other)
{
    const struct holder *a = one, *b = other;

    return ORDER(a->kind, b->kind) ?: ORDER(a->description.id, b->description.id) ?: holder_compare(a, b);
}

/* The oldest description first, so that a file keeps its place from one picture to the next. */
static int by_age(const void *one, const void *other)
{
    const struct snapshot_inode *a = one, *b = other;

    return ORDER(a->holders->description.id - 1, b->holders->description.id - 1)
               ?: inode_key_compare(a->key, b->key);
}

bool tables_to_snapshot(struct snapshot *snapshot, const struct tasks *tasks,
                        const struct task *first, const char *folder)
{
    struct builder builder = {snapshot, tasks, folder, file_facts_of("/proc/self/fd/1", 0).key, 0};
    bool whole = true;

    for (int round = 0; round < 2; round++) {
        FOR_EACH_TASK(task, tasks)
            if ((task->process == first->process) == (round == 0) && task->call.type != CALL_EXIT)
                whole = whole && add_task(&builder, task);
    }
    for (size_t i = 0; i < snapshot->inode_count; i++)
        qsort(snapshot->inodes[i].holders, snapshot->inodes[i].holder_count, sizeof(struct holder),
              by_description);
    if (snapshot->inodes)
        qsort(snapshot->inodes, snapshot->inode_count, sizeof(*snapshot->inodes), by_age);
    return whole;
}
