#include "script/run/notifier.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/text.h"
#include "script/run/next_tables.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

/*
 * A file's open and close are reported twice: by its own watch, and by its directory's. That keeps
 * the kernel from merging two closes into one, and covers a file that has no watch yet.
 */
#define WATCHED (IN_OPEN | IN_CLOSE | IN_CREATE | IN_DELETE | IN_MOVED_TO | IN_DELETE_SELF)
#define NO_WATCH (-1)

/* A file as it was before the step. The first is the folder itself. */
struct watched {
    int watch;
    struct inode_key key;
    mode_t type;
    char **names; /* relative to the folder */
    size_t name_count;
    char *path;     /* its last name */
    bool by_path;   /* an O_PATH descriptor holds it */
    bool had_links; /* more than one */
};

struct notice {
    int watch;
    uint32_t mask;
    char name[NAME_MAX + 1];
};

struct collection {
    struct notifier *notifier;
    const char *folder;
    void (*take)(void *context, const struct event *event);
    void *context;
};

/* Our own listing opens directories, which is not the script's doing. */
static void read_notices(struct notifier *notifier, bool after_listing)
{
    _Alignas(struct inotify_event) char buffer[4096];

    for (ssize_t size; (size = read(notifier->fd, buffer, sizeof(buffer))) > 0;) {
        for (const char *at = buffer; at < buffer + size;) {
            const struct inotify_event *event = (const void *)at;

            at += sizeof(*event) + event->len;
            if (after_listing && event->mask & IN_ISDIR && event->mask & (IN_OPEN | IN_CLOSE))
                continue;

            struct notice *notice = APPEND(notifier->notices, notifier->notice_count);
            *notice = (struct notice){.watch = event->wd, .mask = event->mask};
            snprintf(notice->name, sizeof(notice->name), "%s", event->len ? event->name : "");
        }
    }
}

static void forget_files(struct notifier *notifier)
{
    for (size_t i = 0; i < notifier->file_count; i++) {
        while (notifier->files[i].name_count > 0)
            free(notifier->files[i].names[--notifier->files[i].name_count]);
        FREE_ALL(notifier->files[i].names, notifier->files[i].path);
    }
    free(notifier->files);
}

void notifier_open(struct notifier *notifier, const char *folder)
{
    *notifier = (struct notifier){.fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
    *APPEND(notifier->files, notifier->file_count) =
        (struct watched){.watch = inotify_add_watch(notifier->fd, folder, WATCHED),
                         .type = S_IFDIR,
                         .path = must(strdup("."))};
}

void notifier_close(struct notifier *notifier)
{
    if (notifier->fd >= 0)
        close(notifier->fd);
    forget_files(notifier);
    free(notifier->notices);
    snapshot_clear(&notifier->tables);
}

static bool has_name(char *const *names, size_t count, const char *path)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(names[i], path) == 0)
            return true;
    return false;
}

static struct watched *find_by_key(const struct notifier *notifier, struct inode_key key)
{
    for (size_t i = 1; i < notifier->file_count; i++)
        if (inode_key_compare(notifier->files[i].key, key) == 0)
            return &notifier->files[i];
    return NULL;
}

static bool is_held_by_path(const struct snapshot_inode *inode)
{
    for (size_t i = 0; inode && i < inode->holder_count; i++)
        if (inode->holders[i].kind == HOLDER_FD && inode->holders[i].description.flags & O_PATH)
            return true;
    return false;
}

/* Either can be NULL: the file is new, or is no longer seen. */
static void give(const struct collection *collection, enum event_type type,
                 const struct watched *before, const struct snapshot_inode *now)
{
    struct notifier *notifier = collection->notifier;
    struct event event = {.type = type,
                          .ino = now ? now->key.ino : before->key.ino,
                          .mode = now ? now->type : before->type,
                          .path = now ? now->name_count ? now->names[0] : now->path : before->path,
                          .old_path = "",
                          .state = type == EVENT_FREE ? STATE_FREED : STATE_ORPHAN};

    if (type == EVENT_OPEN || type == EVENT_RELEASE) {
        /* Before Linux 6.10, an O_PATH descriptor is reported as if it opened the file. */
        bool by_path = (before && before->by_path) || is_held_by_path(now);

        notifier->complete &= !by_path;
        if (by_path || !(S_ISREG(event.mode) || S_ISDIR(event.mode)))
            return;
    }
    if (now && type != EVENT_FREE) {
        event.nlink = (uint32_t)MAX(now->nlink, 0);
        event.opens = (uint32_t)now->opens;
        event.bytes = (uint64_t)MAX(now->bytes, 0);
        event.state = now->state;
    }
    collection->take(collection->context, &event);
}

static void take_own_notice(const struct collection *collection, struct watched *file,
                            uint32_t mask)
{
    struct notifier *notifier = collection->notifier;
    const struct snapshot_inode *now = snapshot_find(&notifier->tables, file->key);

    if (mask & (IN_OPEN | IN_CLOSE))
        give(collection, mask & IN_OPEN ? EVENT_OPEN : EVENT_RELEASE, file, now);
    if (!(mask & IN_DELETE_SELF))
        return;
    file->watch = NO_WATCH;
    /* It comes too soon if the file is held by way of another link, or mapped through an overlay.
     */
    if (now || (file->had_links && notifier->tables.hint_count))
        notifier->complete = false;
    else
        give(collection, EVENT_FREE, file, NULL);
}

static void take_name_notice(const struct collection *collection, const char *path, uint32_t mask)
{
    struct notifier *notifier = collection->notifier;
    const struct snapshot *tables = &notifier->tables;
    const struct snapshot_inode *now = NULL;
    const struct watched *had_name = NULL;

    for (size_t i = 1; i < notifier->file_count; i++)
        if (has_name(notifier->files[i].names, notifier->files[i].name_count, path))
            had_name = &notifier->files[i];
    for (size_t i = 0; i < tables->inode_count; i++)
        if (has_name(tables->inodes[i].names, tables->inodes[i].name_count, path))
            now = &tables->inodes[i];

    const struct watched *before = now ? find_by_key(notifier, now->key) : NULL;
    if (had_name && had_name != before && mask & (IN_DELETE | IN_MOVED_TO))
        give(collection, EVENT_UNLINK, had_name, snapshot_find(tables, had_name->key));
    if (!now)
        notifier->complete &= !(mask & (IN_CREATE | IN_MOVED_TO));
    else if (mask & (IN_CREATE | IN_MOVED_TO))
        give(collection,
             mask & IN_MOVED_TO ? EVENT_RENAME
             : before           ? EVENT_LINK
                                : EVENT_CREATE,
             before, now);
    else if (!before && mask & (IN_OPEN | IN_CLOSE))
        give(collection, mask & IN_OPEN ? EVENT_OPEN : EVENT_RELEASE, NULL, now);
}

/* The kernel reports a file's end before the loss of the name that caused it. */
static void take_notices(const struct collection *collection, size_t count, bool ends)
{
    struct notifier *notifier = collection->notifier;

    for (const struct notice *notice = notifier->notices; count-- > 0; notice++) {
        struct watched *file = notifier->files;
        char path[PATH_MAX];

        notifier->complete &= !(notice->mask & IN_Q_OVERFLOW);
        while (file < notifier->files + notifier->file_count && file->watch != notice->watch)
            file++;
        if (file == notifier->files + notifier->file_count || notice->watch == NO_WATCH ||
            ends != !!(notice->mask & IN_DELETE_SELF))
            continue;
        snprintf(path, sizeof(path), "%s/%s", file->path, notice->name);
        if (*notice->name)
            take_name_notice(collection, path + (file == notifier->files ? strlen("./") : 0),
                             notice->mask);
        else if (file != notifier->files)
            take_own_notice(collection, file, notice->mask);
        else
            notifier->complete = false;
    }
}

/* By a name, or else through a descriptor. A file that only a mapping keeps has neither. */
static enum bounded_outcome add_watch(size_t index, FILE *out, const void *context)
{
    const struct collection *collection = context;
    const struct notifier *notifier = collection->notifier;
    const struct snapshot_inode *inode = &notifier->tables.inodes[index];
    const struct holder *holder = inode->holders;
    char path[2 * PATH_MAX] = "";

    if (inode->name_count)
        snprintf(path, sizeof(path), "%s/%s", collection->folder, inode->names[0]);
    else if (inode->holder_count && holder->kind == HOLDER_FD)
        snprintf(path, sizeof(path), "/proc/%d/fd/%d", holder_task(holder), holder->fd);

    int watch =
        inotify_add_watch(notifier->fd, path, WATCHED | (inode->name_count ? IN_DONT_FOLLOW : 0));
    fwrite(&watch, sizeof(watch), 1, out);
    return BOUNDED_DONE;
}

static bool is_in_folder(const struct snapshot_inode *inode)
{
    return inode->type && *inode->path != '/' && strcmp(inode->path, ".") != 0 && !inode->is_pipe &&
           !(S_ISSOCK(inode->type) && !inode->named);
}

static void watch_files(const struct collection *collection)
{
    struct notifier *notifier = collection->notifier;
    const struct snapshot *tables = &notifier->tables;
    struct bounded_result *results =
        bounded_run(tables->inode_count, add_watch, collection, 4 * BOUNDED_PATIENCE_MS);
    struct watched *files = NULL;
    size_t count = 0;

    /* Those that nothing visible holds are still watched: a descriptor may be in flight. */
    for (struct watched *old = notifier->files; old < notifier->files + notifier->file_count; old++)
        if (old == notifier->files || (old->watch != NO_WATCH && !snapshot_find(tables, old->key)))
            *APPEND(files, count) =
                (struct watched){old->watch, old->key, old->type, .path = must(strdup(old->path)),
                                 .had_links = old->had_links};
    for (size_t i = 0; i < tables->inode_count; i++) {
        const struct snapshot_inode *inode = &tables->inodes[i];
        const struct watched *old = find_by_key(notifier, inode->key);
        int watch = results[i].done ? *(int *)(void *)results[i].bytes : NO_WATCH;

        if (!is_in_folder(inode))
            continue;

        struct watched *file = APPEND(files, count);
        *file = (struct watched){watch == NO_WATCH && old ? old->watch : watch,
                                 inode->key,
                                 inode->type,
                                 .path = must(strdup(inode->path)),
                                 .by_path = is_held_by_path(inode),
                                 .had_links = inode->nlink > 1 || (old && old->had_links)};
        for (size_t j = 0; j < inode->name_count; j++)
            *APPEND(file->names, file->name_count) = must(strdup(inode->names[j]));
    }
    bounded_free(results, tables->inode_count);
    forget_files(notifier);
    notifier->files = files;
    notifier->file_count = count;
}

void notifier_collect(struct notifier *notifier, const struct tables_request *request,
                      void (*take)(void *context, const struct event *event), void *context)
{
    struct collection collection = {notifier, request->folder, take, context};
    bool was_whole = notifier->whole;

    read_notices(notifier, false);

    size_t count = notifier->notice_count;
    notifier->whole = next_tables_take(&notifier->tables, *request);
    read_notices(notifier, true);
    notifier->complete = notifier->whole && (was_whole || notifier->file_count == 1);
    for (size_t i = 0; i < notifier->file_count; i++)
        notifier->complete &= notifier->files[i].watch != NO_WATCH;
    take_notices(&collection, count, false);
    take_notices(&collection, count, true);
    notifier->notice_count -= count;
    if (count)
        memmove(notifier->notices, notifier->notices + count,
                notifier->notice_count * sizeof(*notifier->notices));
    watch_files(&collection);
}
