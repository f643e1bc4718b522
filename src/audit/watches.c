#include "audit/watches.h"

#include "audit/mapped_use.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"

#include <fcntl.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEARCH_NS (100 * NS_PER_MS)
#define SEARCH_SHARE 20 /* it takes this part of the time at most */

struct watch {
    struct traced_file *file;
    int number;   /* inotify's */
    int64_t size; /* at the latest write */
    UT_hash_handle hh, by_number;
};

struct user {
    const struct task *task; /* NULL for none */
    int fd;
};

/* A descriptor of the file, and a writer's if there is one. One that is being closed is still
 * there. */
static struct user find_user(const struct tasks *tasks, const struct traced_file *file)
{
    struct user user = {0};

    FOR_EACH_TASK(task, tasks) {
        for (size_t i = 0; i < task->table->count + task->call.closed_count; i++) {
            const struct descriptor *each = i < task->table->count
                                                ? &task->table->slots[i]
                                                : &task->call.closed[i - task->table->count];

            if (!each->description || each->description->file != file)
                continue;
            user = (struct user){task, each->fd};
            if ((each->description->flags & O_ACCMODE) != O_RDONLY)
                return user;
        }
    }
    return user;
}

static struct watch *find_watch(const struct watches *watches, const struct traced_file *file)
{
    struct watch *watch;

    HASH_FIND_PTR(watches->all, &file,
                  watch); /* NOLINT(clang-analyzer-*): it cannot follow uthash */
    return watch;
}

static bool start_watch(struct watches *watches, struct traced_file *file)
{
    struct user user = find_user(watches->events->run->tasks, file);
    struct watch watch = {.file = file};

    if (find_watch(watches, file) || !user.task)
        return true;
    watches->inotify = watches->inotify ?: inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    watch.number = inotify_add_watch(watches->inotify,
                                     text_label("/proc/%d/fd/%d", user.task->tid, user.fd).text,
                                     IN_ACCESS | (watches->writes_unseen ? IN_MODIFY : 0));
    if (watch.number < 0)
        return false;
    if (watches->writes_unseen)
        traced_file_refresh(file, user.task->tid, user.fd);
    watch.size = file->facts.size;

    struct watch *kept = must(malloc(sizeof(*kept)));
    *kept = watch;
    HASH_ADD_PTR(watches->all, file, kept); /* NOLINT(clang-analyzer-*) */
    HASH_ADD(by_number, watches->by_number, number, sizeof(int),
             kept); /* NOLINT(clang-analyzer-*) */
    return true;
}

static void stop_watch(struct watches *watches, struct watch *watch)
{
    inotify_rm_watch(watches->inotify, watch->number);
    HASH_DEL(watches->all, watch);                     /* NOLINT(clang-analyzer-*) */
    HASH_DELETE(by_number, watches->by_number, watch); /* NOLINT(clang-analyzer-*) */
    free(watch);
}

/* The detectors take it for use, and do not show it. */
static void emit_read(struct detection *run, struct inode_key key)
{
    const struct open_file *file = open_file_find(&run->files, key);

    if (file && file->deleted.seq)
        detectors_event(run,
                        &(struct event){.type = EVENT_READ,
                                        .time_ns = clock_real_ns(),
                                        .ino = key.ino,
                                        .bytes = file->bytes,
                                        .path = "",
                                        .old_path = ""},
                        key.device, NULL);
}

static void see_change(struct watches *watches, struct watch *watch)
{
    struct user user = find_user(watches->events->run->tasks, watch->file);
    int64_t before = watch->size;

    if (!user.task || !traced_file_refresh(watch->file, user.task->tid, user.fd))
        return;
    watch->size = watch->file->facts.size;
    call_events_emit(watches->events, watch->file,
                     watch->size < before || !watch->size
                         ? (struct event){.type = EVENT_TRUNCATE, .length = watch->size}
                         : (struct event){.type = EVENT_WRITE,
                                          .process = task_identity(user.task),
                                          .offset = before,
                                          .length = watch->size - before},
                     NULL);
}

static void read_news(struct watches *watches)
{
    struct inotify_event news; /* which has no name after it, being of a file */
    int waiting = 0;

    if (watches->all)
        ioctl(watches->inotify, FIONREAD, &waiting);
    for (; waiting > 0 && read(watches->inotify, &news, sizeof(news)) > 0;
         waiting -= sizeof(news)) {
        struct watch *watch;

        HASH_FIND(by_number, watches->by_number, &news.wd, sizeof(int),
                  watch); /* NOLINT(clang-analyzer-*) */
        if (watch && news.mask & IN_MODIFY)
            see_change(watches, watch);
        if (watch && news.mask & IN_ACCESS)
            emit_read(watches->events->run, watch->file->facts.key);
    }
}

/* Overlays and btrfs have another device in a process's maps than in stat(). */
static void take_mapped_use(void *context, uint64_t ino)
{
    struct detection *run = context;

    for (const struct open_file *file = run->files.files; file; file = file->hh.next)
        if (file->key.ino == ino)
            emit_read(run, file->key);
}

static bool is_deleted(const struct detection *run, const struct traced_file *file)
{
    const struct open_file *open = open_file_find(&run->files, file->facts.key);

    return open && open->deleted.seq;
}

static void look_at_mappings(struct detection *run, const struct task *task)
{
    const struct traced_process *process = task->process;

    for (size_t i = 0; i < process->mapping_count; i++) {
        if (is_deleted(run, process->mappings[i].description->file)) {
            mapped_use_take(task->tid, take_mapped_use, run);
            return;
        }
    }
}

void watches_catch_up(struct watches *watches, const struct call *call)
{
    read_news(watches);
    if (call && ((call->type == CALL_UNMAP && call->description && !call->finished) ||
                 call->type == CALL_EXIT))
        look_at_mappings(watches->events->run, call->task);
}

/* A file that cannot be watched is not judged. */
static void watch_deleted(struct watches *watches, struct traced_file *file)
{
    struct detection *run = watches->events->run;

    if (!file || !is_deleted(run, file))
        return;

    struct open_file *open = open_file_find(&run->files, file->facts.key);
    open->reads_watched = start_watch(watches, file);
    open->use_unknown = run->here && !open->reads_watched;
    FOR_EACH_TASK(task, run->tasks)
        if (task->tid == task->process->pid)
            look_at_mappings(run, task);
}

static bool still_has(const struct task *task, const struct traced_file *file)
{
    FOR_EACH_DESCRIPTOR(each, task->table)
        if (each->description->file == file)
            return true;
    return false;
}

void watches_after(struct watches *watches, const struct call *call)
{
    struct detection *run = watches->events->run;

    if ((call->type == CALL_UNLINK || call->type == CALL_RENAME) && call->result >= 0)
        watch_deleted(watches, traced_file_find(&run->tasks->files,
                                                call->paths[call->type == CALL_RENAME].facts.key));
    for (size_t i = 0; i < call->closed_count && call->lost_count && watches->writes_unseen &&
                       call->type != CALL_EXIT;
         i++)
        if (still_has(call->task, call->closed[i].description->file))
            start_watch(watches, call->closed[i].description->file);
}

void watches_released(struct watches *watches, const struct traced_description *description)
{
    struct watch *watch =
        description->file->descriptions == 1 ? find_watch(watches, description->file) : NULL;

    if (watch)
        stop_watch(watches, watch);
}

static bool is_in_call_on_names(const struct tasks *tasks)
{
    FOR_EACH_TASK(task, tasks)
        if (task->call.syscall &&
            (task->call.type == CALL_UNLINK || task->call.type == CALL_RENAME))
            return true;
    return false;
}

static void search_for_deleted(struct watches *watches)
{
    struct detection *run = watches->events->run;

    FOR_EACH_TASK(task, run->tasks) {
        if (task->tid != task->process->pid)
            continue;
        FOR_EACH_DESCRIPTOR(each, task->table) {
            struct traced_file *file = each->description->file;

            if (file->facts.nlink <= 0 || !open_file_find(&run->files, file->facts.key) ||
                !traced_file_refresh(file, task->tid, each->fd) || file->facts.nlink)
                continue;
            if (run->here)
                call_events_emit(watches->events, file, (struct event){.type = EVENT_UNLINK}, NULL);
            watch_deleted(watches, file);
        }
    }
}

void watches_tick(struct watches *watches)
{
    struct detection *run = watches->events->run;
    int64_t start = clock_now_ns();

    read_news(watches);
    if (start < watches->next_search_ns && !run->ended)
        return;
    if (run->tasks && !is_in_call_on_names(run->tasks))
        search_for_deleted(watches);
    if (run->tasks)
        FOR_EACH_TASK(task, run->tasks)
            if (task->tid == task->process->pid)
                look_at_mappings(run, task);
    /* These are mappings that no tracer has seen made, as of a program that is running. */
    for (const struct open_file *file = run->files.files; file; file = file->hh.next)
        if (file->holder.process.pid &&
            !(run->tasks && traced_file_find(&run->tasks->files, file->key)))
            mapped_use_take(file->holder.process.pid, take_mapped_use, run);
    watches->next_search_ns = start + MAX(MIN(SEARCH_NS, run->options->held_ns / 4),
                                          SEARCH_SHARE * (clock_now_ns() - start));
}

void watches_clear(struct watches *watches)
{
    while (watches->all)
        stop_watch(watches, watches->all); /* NOLINT(clang-analyzer-*) */
    if (watches->inotify > 0)
        close(watches->inotify);
}
