#include "tracer/files.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define NAMES_KEPT 8
#define DELETED " (deleted)"

struct file_facts file_facts_of(const char *path, int flags)
{
    struct statx info;

    if (statx(AT_FDCWD, path, flags | AT_STATX_DONT_SYNC | AT_NO_AUTOMOUNT, STATX_BASIC_STATS,
              &info) != 0)
        return (struct file_facts){.nlink = NUMBER_UNKNOWN, NUMBER_UNKNOWN, NUMBER_UNKNOWN};
    return (struct file_facts){
        .known = true,
        .key = {makedev(info.stx_dev_major, info.stx_dev_minor), info.stx_ino},
        .mode = info.stx_mode,
        .special = makedev(info.stx_rdev_major, info.stx_rdev_minor),
        .nlink = info.stx_nlink,
        .size = (int64_t)info.stx_size,
        .bytes = (int64_t)info.stx_blocks * 512,
        .modified_ns =
            (int64_t)((uint64_t)info.stx_mtime.tv_sec * NS_PER_S + info.stx_mtime.tv_nsec)};
}

static struct label link_of(pid_t tid, int fd)
{
    return text_label("/proc/%d/fd/%d", tid, fd);
}

struct traced_file *traced_file_find(const struct traced_files *files, struct inode_key key)
{
    struct traced_file *file;

    HASH_FIND(hh, files->files, &key, sizeof(key), file); /* NOLINT(clang-analyzer-*) */
    return file;
}

void traced_file_name(struct traced_file *file, const char *path)
{
    struct lines *names = &file->names;
    size_t i = 0;

    while (i < names->count && strcmp(names->items[i], path) != 0)
        i++;
    if (i == NAMES_KEPT) {
        free(names->items[0]);
        memmove(names->items, names->items + 1, (i = --names->count) * sizeof(char *));
    }
    if (i == names->count)
        lines_add(names, "%s", path);
    file->path = names->items[i];
}

bool traced_file_refresh(struct traced_file *file, pid_t tid, int fd)
{
    struct file_facts facts = file_facts_of(link_of(tid, fd).text, 0);

    if (!facts.known || inode_key_compare(facts.key, file->facts.key) != 0)
        return false;
    file->facts = facts;
    return true;
}

/* Returns false, having taken off the mark, if that name has been removed. */
static bool read_path(pid_t tid, int fd, char path[PATH_MAX])
{
    ssize_t length = readlink(link_of(tid, fd).text, path, PATH_MAX - 1);
    ssize_t kept = length - (ssize_t)strlen(DELETED);

    path[length < 0 ? 0 : length] = '\0';
    if (kept <= 0 || strcmp(path + kept, DELETED) != 0 || access(path, F_OK) == 0)
        return length > 0;
    path[kept] = '\0';
    return false;
}

void traced_file_refresh_path(struct traced_file *file, pid_t tid, int fd)
{
    char path[PATH_MAX];

    if (read_path(tid, fd, path))
        traced_file_name(file, path);
}

struct traced_description *description_new(struct traced_files *files, pid_t tid, int fd, int flags,
                                           struct origin *opened)
{
    struct traced_description *description = must(malloc(sizeof(*description)));
    struct file_facts facts = file_facts_of(link_of(tid, fd).text, 0);
    char path[PATH_MAX];
    bool named = read_path(tid, fd, path);

    *description = (struct traced_description){++files->last_id,    NULL,  flags,
                                               origin_hold(opened), facts, .references = 1};
    /* All eventfds, epoll sets and the like share one inode. */
    if (!facts.known || strncmp(path, "anon_inode:", strlen("anon_inode:")) == 0) {
        facts.key = (struct inode_key){DEVICE_MADE_UP, description->id};
        facts.mode = 0;
    }

    struct traced_file *file = traced_file_find(files, facts.key);
    if (!file) {
        file = must(calloc(1, sizeof(*file)));
        file->facts.key = facts.key;
        HASH_ADD(hh, files->files, facts.key, sizeof(facts.key), file);
    }
    file->facts = facts;
    file->descriptions++;
    if (named || !file->path)
        traced_file_name(file, path);
    description->file = file;
    return description;
}

struct traced_description *description_hold(struct traced_description *description)
{
    description->references++;
    return description;
}

static void remove_file(struct traced_files *files, struct traced_file *file)
{
    HASH_DEL(files->files, file); /* NOLINT(clang-analyzer-*): it cannot follow uthash */
    for (size_t i = 0; i < file->lock_count; i++)
        origin_drop(file->locks[i].origin);
    lines_clear(&file->names);
    FREE_ALL(file->locks, file);
}

void description_drop(struct traced_files *files, struct traced_description *description)
{
    if (!description || --description->references)
        return;
    if (files->released)
        files->released(files->context, description);
    locks_remove(description->file, description, lock_span_whole(LOCK_FCNTL));
    locks_remove(description->file, description, lock_span_whole(LOCK_FLOCK));
    if (--description->file->descriptions == 0)
        remove_file(files, description->file);
    origin_drop(description->opened);
    free(description);
}

static struct traced_description *take_at(struct traced_files *files, size_t index)
{
    struct traced_description *description = files->in_flight[index];

    memmove(files->in_flight + index, files->in_flight + index + 1,
            (--files->in_flight_count - index) * sizeof(void *));
    return description;
}

void in_flight_add(struct traced_files *files, struct traced_description *description)
{
    if (files->in_flight_count == IN_FLIGHT_MAX) {
        files->in_flight[0]->file->is_private = false;
        description_drop(files, take_at(files, 0));
    }
    files->in_flight[files->in_flight_count++] = description_hold(description);
}

struct traced_description *in_flight_take(struct traced_files *files, struct inode_key key)
{
    for (size_t i = 0; i < files->in_flight_count; i++)
        if (inode_key_compare(files->in_flight[i]->at_open.key, key) == 0)
            return take_at(files, i);
    return NULL;
}

struct lock_span lock_span_whole(enum lock_family family)
{
    return (struct lock_span){.family = family, .end = LOCK_END};
}

static bool overlap(const struct lock_span *one, const struct lock_span *other)
{
    return one->family == other->family && one->start <= other->end && other->start <= one->end;
}

static void keep_part(struct traced_file *file, struct traced_lock lock, int64_t start, int64_t end)
{
    lock.span.start = start;
    lock.span.end = end;
    origin_hold(lock.origin);
    *APPEND(file->locks, file->lock_count) = lock;
}

void locks_remove(struct traced_file *file, const void *owner, struct lock_span span)
{
    for (size_t i = file->lock_count; i-- > 0;) {
        struct traced_lock lock = file->locks[i];

        if (lock.owner != owner || !overlap(&lock.span, &span))
            continue;
        file->locks[i] = file->locks[--file->lock_count];
        if (lock.span.start < span.start)
            keep_part(file, lock, lock.span.start, span.start - 1);
        if (lock.span.end > span.end)
            keep_part(file, lock, span.end + 1, lock.span.end);
        origin_drop(lock.origin);
    }
}

void locks_set(struct traced_file *file, struct traced_lock lock)
{
    locks_remove(file, lock.owner, lock.span);
    keep_part(file, lock, lock.span.start, lock.span.end);
}

const struct traced_lock *locks_find_conflict(const struct traced_file *file,
                                              const struct traced_lock *wanted)
{
    for (size_t i = 0; i < file->lock_count; i++) {
        const struct traced_lock *lock = &file->locks[i];

        if (lock->owner != wanted->owner && overlap(&lock->span, &wanted->span) &&
            (lock->span.exclusive || wanted->span.exclusive))
            return lock;
    }
    return NULL;
}
