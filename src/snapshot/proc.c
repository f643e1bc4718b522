/*
 * What can wait here, and so runs under base/bounded.h:
 *
 *   - The links fd/N, cwd and exe, opening maps, and kcmp(), for the lock that exec() holds while
 *     it closes descriptors. So would stat, environ and map_files.
 *   - Reading maps, for the lock on the address space, which a process can hold while it waits
 *     for a stopped mount. So would cmdline.
 *   - statx() through a link, on a filesystem that ignores AT_STATX_DONT_SYNC. FUSE and NFS obey.
 *   - Whatever borrows a file or an address space (listing fd, fdinfo, statm, status), if the
 *     owner lets go meanwhile and leaves the cleaning up to us.
 *
 * Listing /proc itself, and comm, never wait.
 */
#include "snapshot/proc.h"

#include "base/memory.h"
#include "base/process.h"
#include "snapshot/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* A job for each process, one for each loop device, and one for our mounts. */
struct jobs {
    const struct proc_scope *scope;
    const struct snapshot *before;
    pid_t *pids;
    int *loops;
    size_t pid_count, loop_count;
};

/* exec() puts the new address space in place before it closes descriptors, and the code after. */
static bool is_in_exec(pid_t pid)
{
    char sizes[256];
    char *next = sizes;
    unsigned long pages[4]; /* in all, resident, shared, and of code */

    process_read(pid, "statm", sizes, sizeof(sizes));
    for (size_t i = 0; i < 4; i++)
        pages[i] = strtoul(next, &next, 10);
    return pages[0] > 0 && pages[3] == 0;
}

static enum bounded_outcome look_into(size_t index, FILE *out, const void *context)
{
    const struct jobs *jobs = context;

    if (index == jobs->pid_count + jobs->loop_count) {
        process_holders_write_our_mounts(jobs->scope, out);
        return BOUNDED_DONE;
    }
    if (index >= jobs->pid_count) {
        loop_write_reference(jobs->loops[index - jobs->pid_count], !jobs->scope->device, out);
        return BOUNDED_DONE;
    }

    pid_t pid = jobs->pids[index];
    int directory = process_open(pid, "");
    if (directory < 0)
        return errno == EMFILE ? BOUNDED_LATER : BOUNDED_DONE;

    enum bounded_outcome outcome = BOUNDED_DONE;
    if (!is_in_exec(pid)) {
        process_holders_write(pid, jobs->scope, out);
    } else if (faccessat(directory, "fd", R_OK, AT_EACCESS) == 0) {
        outcome = BOUNDED_LATER;
        for (size_t i = 0; i < jobs->before->skipped_count; i++)
            if (jobs->before->skipped[i].pid == pid)
                outcome = BOUNDED_SKIPPED;
    }
    close(directory);
    return outcome;
}

static void take_records(struct proc_walk *walk, const struct bounded_result *result,
                         struct snapshot *snapshot)
{
    for (size_t at = 0; at < result->size;) {
        struct reference *record = (void *)(result->bytes + at);

        at += record->record_size;
        snapshot->unreadable += record->record == RECORD_UNREADABLE;
        if (record->record == RECORD_HOLDER)
            *APPEND(walk->references, walk->count) = record;
        else if (record->record == RECORD_HINT)
            *APPEND(snapshot->hints, snapshot->hint_count) =
                (struct snapshot_hint){record->holder.process, record->holder.fd, record->size};
    }
}

struct proc_walk proc_walk(struct snapshot *snapshot, const struct proc_scope *scope)
{
    struct jobs jobs = {.scope = scope, .before = snapshot};
    struct proc_walk walk = {0};
    DIR *processes = scope->only_pids ? NULL : opendir("/proc");

    for (pid_t pid; (pid = process_next_number(&processes)) >= 0;)
        *APPEND(jobs.pids, jobs.pid_count) = pid;
    if (scope->shortlist && jobs.pids)
        jobs.pid_count = shortlist_choose(scope->shortlist, jobs.pids, jobs.pid_count);
    for (size_t i = 0; scope->only_pids && i < scope->pid_count; i++)
        *APPEND(jobs.pids, jobs.pid_count) = scope->pids[i];
    if (!scope->only_pids)
        jobs.loops = loop_list(&jobs.loop_count);
    walk.result_count = jobs.pid_count + jobs.loop_count + !scope->only_pids;
    walk.results = bounded_run(walk.result_count, look_into, &jobs, BOUNDED_PATIENCE_MS);

    FREE_ALL(snapshot->skipped, snapshot->hints);
    snapshot->skipped = NULL;
    snapshot->hints = NULL;
    snapshot->skipped_count = snapshot->hint_count = snapshot->unreadable = 0;
    for (size_t i = 0; i < walk.result_count; i++) {
        if (walk.results[i].done) {
            take_records(&walk, &walk.results[i], snapshot);
            continue;
        }

        struct process *skipped = APPEND(snapshot->skipped, snapshot->skipped_count);
        if (i < jobs.pid_count) {
            skipped->pid = jobs.pids[i];
            process_holders_name(skipped);
        } else if (i == jobs.pid_count + jobs.loop_count) {
            snprintf(skipped->comm, sizeof(skipped->comm), "a mount");
        } else {
            snprintf(skipped->comm, sizeof(skipped->comm), "loop%d",
                     jobs.loops[i - jobs.pid_count]);
        }
    }
    FREE_ALL(jobs.pids, jobs.loops);
    return walk;
}

void proc_walk_free(struct proc_walk *walk)
{
    bounded_free(walk->results, walk->result_count);
    free(walk->references);
}
