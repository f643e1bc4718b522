#include "course/picture.h"

#include "base/memory.h"
#include "base/number.h"
#include "script/run/next_tables.h"
#include "script/verbs/calls.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

static void add_label(struct holder *holder, const char *word)
{
    size_t used = strlen(holder->label);

    if (used + strlen(", ") + strlen(word) < sizeof(holder->label))
        sprintf(holder->label + used, "%s%s", used ? ", " : "", word);
}

static void label_descriptor(struct holder *holder, const struct runner *runner)
{
    const struct name_list *names = &runner->script->scope.names;

    *holder->label = '\0';
    for (size_t i = 0; i < PROCESSES_MAX; i++) {
        const struct script_process *process = &runner->processes[i];

        if (process->subprocess.pid != holder->process.pid)
            continue;
        for (int name = 0; name < names->count; name++)
            if (process->names_descriptor[name] && process->values[name] == holder->fd)
                add_label(holder, names->items[name]);
        if (process->call_fd == holder->fd && process->subprocess.busy && !process->background)
            add_label(holder, "blocked");
        /* /proc says only that it reads some pipe. */
        if (process->call_fd != holder->fd && !holder_writes(holder))
            holder->waiting = WAITING_UNKNOWN;
    }
}

/* Every process starts in the scratch folder, which would only fill the picture. */
static void tidy_holders(struct snapshot_inode *inode, const struct runner *runner, bool is_top)
{
    size_t kept = 0;

    for (size_t i = 0; i < inode->holder_count; i++) {
        if (inode->holders[i].kind == HOLDER_FD)
            label_descriptor(&inode->holders[i], runner);
        if (!is_top || inode->holders[i].kind != HOLDER_CWD)
            inode->holders[kept++] = inode->holders[i];
    }
    inode->holder_count = kept;
}

static bool is_listed(const struct picture *picture, struct inode_key key)
{
    for (size_t i = 0; i < picture->inode_count; i++)
        if (inode_key_compare(picture->inodes[i].key, key) == 0)
            return true;
    return false;
}

/* The daemon knows names, counts and locks best, and /proc knows the holders. */
static void add_from_daemon(struct picture *picture, const struct snapshot_inode *told)
{
    const struct snapshot_inode *seen = snapshot_find(&picture->tables, told->key);
    struct snapshot_inode *inode = APPEND(picture->inodes, picture->inode_count);
    bool mapped = false;

    *inode = *told;
    inode->holders = seen ? seen->holders : NULL;
    inode->holder_count = seen ? seen->holder_count : 0;
    for (size_t i = 0; i < inode->holder_count; i++)
        mapped |= inode->holders[i].regions > 0;
    inode->unseen_handles = mapped ? 0 : MAX(0, told->opens - (seen ? seen->opens : 0));
}

static void add_daemon_inodes(struct picture *picture, const struct monitor *monitor)
{
    dev_t device = monitor->connection.mount.device;

    for (size_t i = 0; i < monitor->inodes.count; i++) {
        const struct event *event = &monitor->inodes.items[i];
        struct inode_key key = {device, event->ino};
        const struct snapshot_inode *told = snapshot_find(&picture->snapshot, key);
        const struct snapshot_inode *seen = snapshot_find(&picture->tables, key);

        if (told && (event->ino != ROOT_INO || (seen && seen->holder_count)))
            add_from_daemon(picture, told);
    }
    for (size_t i = 0; i < picture->snapshot.inode_count; i++) {
        const struct snapshot_inode *told = &picture->snapshot.inodes[i];

        if (snapshot_find(&picture->tables, told->key) && !is_listed(picture, told->key) &&
            told->key.ino != ROOT_INO)
            add_from_daemon(picture, told);
    }
}

/* One that the step freed is shown once more. */
static void add_freed(struct picture *picture, const struct monitor *monitor, dev_t device)
{
    for (size_t i = 0; i < monitor->inodes.count; i++) {
        const struct event *event = &monitor->inodes.items[i];

        if (event->state == STATE_FREED)
            *APPEND(picture->inodes, picture->inode_count) =
                (struct snapshot_inode){.key = {device, event->ino},
                                        .path = (char *)event->path,
                                        .type = event->mode & S_IFMT,
                                        .state = STATE_FREED};
    }
}

static void add_seen(struct picture *picture, const struct snapshot_inode *seen)
{
    struct snapshot_inode *inode = APPEND(picture->inodes, picture->inode_count);

    *inode = *seen;
    if (strcmp(seen->path, "/memfd:" SUBPROCESS_STREAMS) == 0)
        *inode = (struct snapshot_inode){.key = seen->key,
                                         .path = (char *)"standard streams",
                                         .nlink = 1,
                                         .holders = seen->holders,
                                         .holder_count = seen->holder_count};
}

struct earlier {
    const struct snapshot_inode *inodes; /* only their keys are still valid */
    size_t count;
};

static size_t earlier_position(const struct snapshot_inode *inode, const struct earlier *earlier)
{
    size_t i = 0;

    while (i < earlier->count &&
           (earlier->inodes[i].key.ino != inode->key.ino ||
            (earlier->inodes[i].key.device != inode->key.device && inode->state != STATE_FREED)))
        i++;
    return i;
}

static int by_appearance(const void *one, const void *other, void *earlier)
{
    const struct snapshot_inode *a = one, *b = other;

    return ORDER(earlier_position(a, earlier), earlier_position(b, earlier))
               ?: ORDER(!a->holder_count, !b->holder_count)
               ?: (a->holder_count ? ORDER(a->holders->fd, b->holders->fd) : 0) ?: inode_key_compare(a->key, b->key);
}

static void gather(struct picture *picture, const struct runner *runner, struct monitor *monitor)
{
    pid_t pids[PROCESSES_MAX];
    struct tables_request request = runner_tables_request(runner, pids);
    /* Without a daemon, the notifier has just looked. */
    struct snapshot *tables = monitor->has_daemon ? &picture->tables : &monitor->notifier.tables;

    if (monitor->has_daemon) {
        picture->has_space = monitor_ask_with_closed(monitor, &picture->snapshot);
        tables_shorten_paths(&picture->snapshot,
                             runner->workspace->own_mount ? "" : runner->workspace->folder);
        next_tables_take(tables, request);
    }
    for (size_t i = 0; i < tables->inode_count; i++) {
        struct snapshot_inode *inode = &tables->inodes[i];

        tidy_holders(inode, runner,
                     monitor->has_daemon ? inode->key.ino == ROOT_INO
                                         : strcmp(inode->path, ".") == 0);
    }
    if (picture->has_space)
        add_daemon_inodes(picture, monitor);
    for (size_t i = 0; i < tables->inode_count; i++) {
        const struct snapshot_inode *inode = &tables->inodes[i];
        bool only_directory = !inode->named && inode->nlink && inode->holder_count &&
                              inode->holders->kind == HOLDER_CWD;

        if (!is_listed(picture, inode->key) && (inode->holder_count || inode->named) &&
            !only_directory)
            add_seen(picture, inode);
    }
    add_freed(picture, monitor, request.device);
    picture->partial =
        monitor->has_daemon ? monitor->inodes.count == MONITOR_LIST_MAX : !monitor->notifier.whole;
}

void picture_take(struct picture *picture, const struct runner *runner)
{
    struct snapshot_inode *before = picture->inodes;
    struct earlier earlier = {before, picture->inode_count};

    graph_free(&picture->graph);
    picture->inodes = NULL;
    picture->inode_count = 0;
    picture->has_space = picture->partial = false;
    if (runner->workspace->monitor)
        gather(picture, runner, runner->workspace->monitor);
    if (picture->inodes)
        qsort_r(picture->inodes, picture->inode_count, sizeof(*picture->inodes), by_appearance,
                &earlier);
    free(before);
    picture->graph = graph_build(picture->inodes, picture->inode_count);
}

void picture_clear(struct picture *picture)
{
    graph_free(&picture->graph);
    free(picture->inodes);
    snapshot_clear(&picture->snapshot);
    snapshot_clear(&picture->tables);
    *picture = (struct picture){0};
}
