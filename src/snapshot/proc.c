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

#include "base/bounded.h"
#include "base/memory.h"
#include "base/process.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/kcmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

struct walk {
    dev_t device;
    pid_t *pids;
    const struct snapshot *before;
};

/* The process being looked into. */
struct search {
    FILE *out;
    dev_t device;
    struct process process;
    int directory;
};

static void read_comm(struct process *process)
{
    char line[COMM_SIZE + 1];

    if (process_read(process->pid, "comm", line, sizeof(line)))
        memcpy(process->comm, line, strlen(line) - strlen("\n"));
}

static void add(struct search *search, uint64_t ino, struct holder holder)
{
    if (!*search->process.comm)
        read_comm(&search->process);
    holder.inode = (struct inode_key){search->device, ino};
    holder.process = search->process;
    fwrite(&holder, sizeof(holder), 1, search->out);
}

/*
 * A statx() that asks for nothing, and for no refresh, is answered from the kernel's cache. The
 * number is 0 if the mount is another user's, which tells even root no more than its device.
 */
static bool leads_to_device(const struct search *search, const char *link, uint64_t *ino)
{
    struct statx info;

    bounded_progress();
    if (statx(search->directory, link, AT_STATX_DONT_SYNC, 0, &info) != 0)
        return false;
    *ino = info.stx_ino;
    return makedev(info.stx_dev_major, info.stx_dev_minor) == search->device;
}

static void find_descriptors(struct search *search)
{
    DIR *list = process_list(search->process.pid, "fd");
    struct descriptor_info info;
    uint64_t ino;

    for (int fd; (fd = process_next_number(&list)) >= 0;) {
        if (leads_to_device(search, text_label("fd/%d", fd).text, &ino) &&
            process_read_descriptor(search->process.pid, fd, &info))
            add(search, ino ?: info.ino,
                (struct holder){.kind = HOLDER_FD,
                                .fd = fd,
                                .cloexec = info.flags & O_CLOEXEC,
                                .description = {.flags = info.flags, .offset = info.offset}});
    }
}

/* A line is "START-END PERMISSIONS OFFSET MAJOR:MINOR INODE PATH". Gives 0 for another device. */
static uint64_t mapped_inode(const char *line, dev_t device)
{
    char *rest;

    for (int i = 0; i < 3 && line; i++)
        line = strchr(line + 1, ' ');
    if (!line)
        return 0;

    unsigned major_number = strtoul(line, &rest, 16);
    unsigned minor_number = strtoul(rest + 1, &rest, 16);
    return makedev(major_number, minor_number) == device ? strtoull(rest, NULL, 10) : 0;
}

static void find_mappings(struct search *search)
{
    int fd = process_open(search->process.pid, "maps");
    FILE *maps = fd < 0 ? NULL : must(fdopen(fd, "r"));
    uint64_t program = 0;
    char *line = NULL;
    size_t size;

    if (!maps)
        return;
    if (!leads_to_device(search, "exe", &program))
        program = 0;
    while (getline(&line, &size, maps) > 0) {
        uint64_t ino = mapped_inode(line, search->device);

        bounded_progress();
        if (ino)
            add(search, ino,
                (struct holder){.kind = ino == program ? HOLDER_EXE : HOLDER_MAP, .regions = 1});
    }
    free(line);
    fclose(maps);
}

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

static enum bounded_outcome find_in_process(size_t index, FILE *out, const void *context)
{
    const struct walk *walk = context;
    pid_t pid = walk->pids[index];
    struct search search = {out, walk->device, {.pid = pid}, process_open(pid, "")};
    enum bounded_outcome outcome = BOUNDED_DONE;
    uint64_t ino;

    if (search.directory < 0)
        return errno == EMFILE ? BOUNDED_LATER : BOUNDED_DONE;
    if (!is_in_exec(pid)) {
        find_descriptors(&search);
        find_mappings(&search);
        if (leads_to_device(&search, "cwd", &ino))
            add(&search, ino, (struct holder){.kind = HOLDER_CWD});
    } else if (faccessat(search.directory, "fd", R_OK, AT_EACCESS) == 0) {
        outcome = BOUNDED_LATER;
        for (size_t i = 0; i < walk->before->skipped_count; i++)
            if (walk->before->skipped[i].pid == pid)
                outcome = BOUNDED_SKIPPED;
    }
    close(search.directory);
    return outcome;
}

/* The descriptors of one inode, when there are several. */
struct span {
    struct holder *items;
    size_t count;
};

/* 0 for one description; 1 or 2, by an order that the kernel keeps to; -1 if it will not say. */
static int compare_in_kernel(const struct holder *a, const struct holder *b)
{
    bounded_progress();
    return (int)syscall(SYS_kcmp, a->process.pid, b->process.pid, KCMP_FILE, a->fd, b->fd);
}

static int by_description(const void *one, const void *other)
{
    int order = compare_in_kernel(one, other);

    return order == 1 ? -1 : order == 2 ? 1 : holder_compare(one, other);
}

/* Each takes the id of the first that shares its description: the kernel's order is arbitrary. */
static enum bounded_outcome share_ids(size_t index, FILE *out, const void *spans)
{
    struct span span = ((const struct span *)spans)[index];

    qsort(span.items, span.count, sizeof(*span.items), by_description);
    for (size_t i = 1; i < span.count; i++) {
        int order = compare_in_kernel(&span.items[i - 1], &span.items[i]);

        if (order < 0)
            return BOUNDED_SKIPPED;
        if (order == 0)
            span.items[i].description.id = span.items[i - 1].description.id;
    }
    fwrite(span.items, sizeof(*span.items), span.count, out);
    return BOUNDED_DONE;
}

static void find_descriptions(struct holder *holders, size_t holder_count)
{
    struct span *spans = must_array(holder_count, sizeof(*spans));
    size_t count = 0;

    for (size_t start = 0, end = 0; start < holder_count; start = end += end == start) {
        for (; end < holder_count && holders[end].kind == HOLDER_FD &&
               inode_key_compare(holders[end].inode, holders[start].inode) == 0;
             end++)
            holders[end].description.id = end + 1;
        if (end - start > 1)
            spans[count++] = (struct span){&holders[start], end - start};
    }

    struct bounded_result *results = bounded_run(count, share_ids, spans, BOUNDED_PATIENCE_MS);
    for (size_t i = 0; i < count; i++) {
        if (results[i].done)
            memcpy(spans[i].items, results[i].bytes, results[i].size);
        for (size_t j = 0; j < spans[i].count && !results[i].done; j++)
            spans[i].items[j].description.id = DESCRIPTION_UNKNOWN;
        qsort(spans[i].items, spans[i].count, sizeof(*holders), holder_compare);
    }
    bounded_free(results, count);
    free(spans);
}

/* Sorts them, and makes one holder of a process's regions of one file. Returns how many are left.
 */
static size_t merge_regions(struct holder *holders, size_t count)
{
    size_t kept = 0;

    qsort(holders, count, sizeof(*holders), holder_compare);
    for (size_t i = 0; i < count; i++) {
        if (kept && holder_compare(&holders[kept - 1], &holders[i]) == 0)
            holders[kept - 1].regions += holders[i].regions;
        else
            holders[kept++] = holders[i];
    }
    return kept;
}

void proc_find_holders(struct snapshot *snapshot, dev_t device)
{
    struct walk walk = {.device = device, .before = snapshot};
    DIR *processes = opendir("/proc");
    size_t count = 0;
    size_t bytes = 0;

    for (pid_t pid; (pid = process_next_number(&processes)) >= 0; walk.pids[count++] = pid)
        if (count % 1024 == 0)
            walk.pids = must(reallocarray(walk.pids, count + 1024, sizeof(pid)));

    struct bounded_result *results =
        bounded_run(count, find_in_process, &walk, BOUNDED_PATIENCE_MS);
    for (size_t i = 0; i < count; i++)
        bytes += results[i].size;
    FREE_ALL(snapshot->holders, snapshot->skipped);
    snapshot->holders = must_array(bytes, 1);
    snapshot->skipped = must_array(count, sizeof(*snapshot->skipped));
    snapshot->holder_count = snapshot->skipped_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (!results[i].done) {
            snapshot->skipped[snapshot->skipped_count].pid = walk.pids[i];
            read_comm(&snapshot->skipped[snapshot->skipped_count++]);
        } else if (results[i].size) {
            memcpy(snapshot->holders + snapshot->holder_count, results[i].bytes, results[i].size);
            snapshot->holder_count += results[i].size / sizeof(struct holder);
        }
    }
    bounded_free(results, count);
    free(walk.pids);
    snapshot->holder_count = merge_regions(snapshot->holders, snapshot->holder_count);
    find_descriptions(snapshot->holders, snapshot->holder_count);
}
