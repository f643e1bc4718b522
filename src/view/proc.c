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
#include "view/proc.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/process.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/kcmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* The process being looked into. */
struct search {
    FILE *out;
    dev_t device;
    pid_t pid;
    int directory;
    char comm[COMM_SIZE + 1];
};

struct walk {
    dev_t device;
    pid_t *pids;
    size_t count;
};

/* Those skipped by the last walk. One that is still in exec is not waited for again. */
static pid_t *stuck;
static size_t stuck_count;

static void read_comm(pid_t pid, char comm[COMM_SIZE + 1])
{
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/comm", pid);
    if (process_read(pid, "comm", comm, COMM_SIZE + 1))
        comm[strlen(comm) - strlen("\n")] = '\0';
}

static void add(struct search *search, struct reference reference)
{
    if (!*search->comm)
        read_comm(search->pid, search->comm);
    reference.pid = search->pid;
    memcpy(reference.comm, search->comm, sizeof(reference.comm));
    fwrite(&reference, sizeof(reference), 1, search->out);
}

/*
 * A statx() that asks for nothing, and for no refresh, is answered from the kernel's cache. The
 * number is 0 if the mount is another user's, which tells even root no more than its device.
 */
static bool leads_to_mount(const struct search *search, const char *link, uint64_t *ino)
{
    struct statx info;

    bounded_progress();
    if (statx(search->directory, link, AT_STATX_DONT_SYNC, 0, &info) != 0)
        return false;
    *ino = info.stx_ino;
    return makedev(info.stx_dev_major, info.stx_dev_minor) == search->device;
}

static int64_t field(const char *info, const char *label, int base, int64_t otherwise)
{
    const char *line = strstr(info, label);

    return line ? strtoll(line + strlen(label), NULL, base) : otherwise;
}

static void find_descriptor(struct search *search, int fd)
{
    char name[32];
    char info[256];
    uint64_t ino;

    snprintf(name, sizeof(name), "fd/%d", fd);
    if (!leads_to_mount(search, name, &ino))
        return;
    snprintf(name, sizeof(name), "fdinfo/%d", fd);
    if (!process_read(search->pid, name, info, sizeof(info)))
        return;
    add(search, (struct reference){.kind = REFERENCE_FD,
                                   .ino = ino ? ino : (uint64_t)field(info, "\nino:", 10, 0),
                                   .fd = fd,
                                   .flags = (int)field(info, "\nflags:", 8, 0),
                                   .offset = field(info, "pos:", 10, 0)});
}

static void find_descriptors(struct search *search)
{
    int fd = openat(search->directory, "fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *list = fd < 0 ? NULL : must(fdopendir(fd));

    for (struct dirent *entry; list && (entry = readdir(list));)
        if (entry->d_name[0] != '.')
            find_descriptor(search, (int)strtol(entry->d_name, NULL, 10));
    if (list)
        closedir(list);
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
    int fd = openat(search->directory, "maps", O_RDONLY | O_CLOEXEC);
    FILE *maps = fd < 0 ? NULL : must(fdopen(fd, "r"));
    uint64_t program = 0;
    char *line = NULL;
    size_t size;

    if (!maps)
        return;
    if (!leads_to_mount(search, "exe", &program))
        program = 0;
    while (getline(&line, &size, maps) > 0) {
        uint64_t ino = mapped_inode(line, search->device);

        bounded_progress();
        if (ino)
            add(search, (struct reference){.kind = ino == program ? REFERENCE_EXE : REFERENCE_MAP,
                                           .ino = ino,
                                           .regions = 1});
    }
    free(line);
    fclose(maps);
}

/* exec() puts the new address space in place before it closes descriptors, and the code after. */
static bool is_in_exec(pid_t directory)
{
    char sizes[256];
    char *next = sizes;
    unsigned long pages[4]; /* in all, resident, shared, and of code */

    process_read(directory, "statm", sizes, sizeof(sizes));
    for (size_t i = 0; i < 4; i++)
        pages[i] = strtoul(next, &next, 10);
    return pages[0] > 0 && pages[3] == 0;
}

static bool was_stuck(pid_t pid)
{
    for (size_t i = 0; i < stuck_count; i++)
        if (stuck[i] == pid)
            return true;
    return false;
}

static enum bounded_outcome find_in_process(size_t index, FILE *out, const void *context)
{
    const struct walk *walk = context;
    struct search search = {.out = out, .device = walk->device, .pid = walk->pids[index]};
    enum bounded_outcome outcome = BOUNDED_DONE;
    char path[32];
    uint64_t ino;

    snprintf(path, sizeof(path), "/proc/%d", search.pid);
    search.directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (search.directory < 0)
        return errno == EMFILE ? BOUNDED_LATER : BOUNDED_DONE;
    if (!is_in_exec(search.pid)) {
        find_descriptors(&search);
        find_mappings(&search);
        if (leads_to_mount(&search, "cwd", &ino))
            add(&search, (struct reference){.kind = REFERENCE_CWD, .ino = ino});
    } else if (faccessat(search.directory, "fd", R_OK, AT_EACCESS) == 0) {
        outcome = was_stuck(search.pid) ? BOUNDED_SKIPPED : BOUNDED_LATER;
    }
    close(search.directory);
    return outcome;
}

static void list_processes(struct walk *walk)
{
    DIR *processes = opendir("/proc");

    for (struct dirent *entry; processes && (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

        if (pid <= 0)
            continue;
        if (walk->count % 1024 == 0)
            walk->pids = must(reallocarray(walk->pids, walk->count + 1024, sizeof(pid)));
        walk->pids[walk->count++] = pid;
    }
    if (processes)
        closedir(processes);
}

int proc_compare_references(const void *one, const void *other)
{
    const struct reference *a = one;
    const struct reference *b = other;

    if (a->ino != b->ino)
        return ORDER(a->ino, b->ino);
    if (a->kind != b->kind)
        return ORDER(a->kind, b->kind);
    return a->pid != b->pid ? ORDER(a->pid, b->pid) : ORDER(a->fd, b->fd);
}

/* The descriptors of one inode. */
struct span {
    struct reference *items;
    size_t count;
};

/* 0 for one description; 1 or 2, by an order that the kernel keeps to; -1 if it will not say. */
static int compare_in_kernel(const struct reference *a, const struct reference *b)
{
    bounded_progress();
    return (int)syscall(SYS_kcmp, a->pid, b->pid, KCMP_FILE, a->fd, b->fd);
}

static int by_description(const void *one, const void *other)
{
    int order = compare_in_kernel(one, other);

    return order == 1 ? -1 : order == 2 ? 1 : proc_compare_references(one, other);
}

/* Writes the span again, with those that share a description adjacent and numbered. */
static enum bounded_outcome number_span(size_t index, FILE *out, const void *spans)
{
    struct span span = ((const struct span *)spans)[index];
    size_t description = 0;

    qsort(span.items, span.count, sizeof(*span.items), by_description);
    for (size_t i = 0; i < span.count; i++) {
        struct reference numbered = span.items[i];
        int order = i ? compare_in_kernel(&span.items[i - 1], &numbered) : 1;

        if (order < 0)
            return BOUNDED_SKIPPED;
        description += order != 0;
        numbered.description = description;
        fwrite(&numbered, sizeof(numbered), 1, out);
    }
    return BOUNDED_DONE;
}

static void number_descriptions(struct references *found)
{
    struct span *spans = must(calloc(found->count + 1, sizeof(*spans)));
    struct reference *end = found->items + found->count;
    size_t count = 0;

    for (struct reference *first = found->items, *next; first < end; first = next) {
        for (next = first + 1; next < end && next->ino == first->ino && next->kind == REFERENCE_FD;)
            next++;
        if (next - first > 1)
            spans[count++] = (struct span){first, next - first};
        else
            first->description = first->kind == REFERENCE_FD;
    }

    struct bounded_result *results = bounded_run(count, number_span, spans, BOUNDED_PATIENCE_MS);
    for (size_t i = 0; i < count; i++) {
        if (results[i].done)
            memcpy(spans[i].items, results[i].bytes, results[i].size);
        qsort(spans[i].items, spans[i].count, sizeof(*spans[i].items), proc_compare_references);
    }
    bounded_free(results, count);
    free(spans);
}

static void note_skipped(struct references *found, pid_t pid)
{
    struct process *process = &found->skipped[found->skipped_count++];
    char comm[COMM_SIZE + 1];

    read_comm(pid, comm);
    process->pid = pid;
    snprintf(process->comm, sizeof(process->comm), "%s", comm);
    stuck[stuck_count++] = pid;
}

struct references proc_find_references(dev_t device)
{
    struct walk walk = {.device = device};
    struct references found = {0};
    size_t bytes = 0;

    list_processes(&walk);

    struct bounded_result *results =
        bounded_run(walk.count, find_in_process, &walk, BOUNDED_PATIENCE_MS);
    for (size_t i = 0; i < walk.count; i++)
        bytes += results[i].size;
    found.items = must(malloc(bytes + 1));
    found.skipped = must(calloc(walk.count + 1, sizeof(*found.skipped)));
    stuck = must(reallocarray(stuck, walk.count + 1, sizeof(*stuck)));
    stuck_count = 0;
    for (size_t i = 0; i < walk.count; i++) {
        if (!results[i].done) {
            note_skipped(&found, walk.pids[i]);
        } else if (results[i].size) {
            memcpy(found.items + found.count, results[i].bytes, results[i].size);
            found.count += results[i].size / sizeof(*found.items);
        }
    }
    bounded_free(results, walk.count);
    free(walk.pids);
    qsort(found.items, found.count, sizeof(*found.items), proc_compare_references);
    number_descriptions(&found);
    return found;
}

void proc_free_references(struct references *references)
{
    free(references->items);
    free(references->skipped);
}
