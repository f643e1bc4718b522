#include "snapshot/process_holders.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/mounts.h"
#include "base/process.h"
#include "base/text.h"
#include "snapshot/cgroup.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/kcmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define PTMX makedev(5, 2)

struct search {
    FILE *out;
    const struct proc_scope *scope;
    bool all_descriptors;
    struct holder common; /* what all of the process's holders say; filled in for the first */
    pid_t task;           /* the thread that is being looked into */
    int directory;        /* its own, in /proc */
    char *text;           /* of the latest fdinfo */
    size_t text_size;
};

void process_holders_name(struct process *process)
{
    char line[COMM_SIZE + 1];

    if (process_read(process->pid, "comm", line, sizeof(line)))
        memcpy(process->comm, line, strlen(line) - strlen("\n"));
}

static bool read_link(int directory, const char *name, char path[PATH_MAX])
{
    ssize_t length = readlinkat(directory, name, path, PATH_MAX - 1);

    path[length > 0 ? length : 0] = '\0';
    return length > 0;
}

static enum waiting find_waiting(pid_t task)
{
    char place[64];

    process_read(task, "wchan", place, sizeof(place));
    return strstr(place, "pipe_read")      ? WAITING_TO_READ
           : strstr(place, "pipe_write")   ? WAITING_TO_WRITE
           : strcmp(place, "do_wait") == 0 ? WAITING_FOR_CHILD
                                           : WAITING_UNKNOWN;
}

static void describe_process(struct search *search)
{
    struct holder *common = &search->common;
    char text[PATH_MAX];
    char ours[PATH_MAX];

    if (*common->process.comm)
        return;
    process_holders_name(&common->process);
    process_read(search->task, "cgroup", text, sizeof(text));
    cgroup_describe(text, common->group, sizeof(common->group));
    common->other_namespace = read_link(search->directory, "ns/mnt", text) &&
                              read_link(AT_FDCWD, "/proc/self/ns/mnt", ours) &&
                              strcmp(text, ours) != 0;
    if (search->scope->pid_count) {
        common->waiting = find_waiting(search->task);
        common->parent = (pid_t)process_status_number(search->task, "\nPPid:", 10, 0);
    }
}

static void add(struct search *search, struct reference *reference, const char *path,
                const char *lock_lines)
{
    const struct holder *common = &search->common;
    struct holder *holder = &reference->holder;

    describe_process(search);
    holder->process = common->process;
    holder->other_namespace = common->other_namespace;
    holder->waiting = common->waiting;
    holder->parent = common->parent;
    memcpy(holder->group, common->group, sizeof(holder->group));
    reference_write(search->out, reference, path, lock_lines);
}

/* A file that has no link has lost the name. Of any other, only a look at that name can tell. */
static bool has_lost_name(struct search *search, const struct reference *reference,
                          const char *path)
{
    struct reference named = {0};
    char whole[PATH_MAX + 32];

    if (!path_is_marked_deleted(path) || reference->nlink == 0 ||
        reference->holder.inode.device == search->scope->device)
        return path_is_marked_deleted(path);
    describe_process(search);
    snprintf(whole, sizeof(whole), "%s%s", search->common.other_namespace ? "root" : "", path);
    return !reference_examine(&named, search->directory, whole) ||
           (reference->holder.inode.ino && named.holder.inode.ino != reference->holder.inode.ino);
}

/* The path is left out where the daemon knows it. */
static void add_link(struct search *search, struct reference *reference, int directory,
                     const char *name, const char *lock_lines)
{
    char path[PATH_MAX] = "";

    if (!search->scope->device || reference->holder.inode.device != search->scope->device)
        read_link(directory, name, path);
    reference->deleted = *path ? has_lost_name(search, reference, path) : reference->nlink == 0;
    add(search, reference, path, lock_lines);
}

static bool is_wanted(const struct proc_scope *scope, const struct reference *reference)
{
    const struct inode_key *key = &reference->holder.inode;

    return (scope->device && key->device == scope->device) ||
           (scope->deleted && reference->nlink == 0) ||
           (scope->key_count &&
            bsearch(key, scope->keys, scope->key_count, sizeof(*key), inode_key_order));
}

/* The kernel makes all of it for one read, if that has the room. */
static const char *read_fdinfo(struct search *search, int fd)
{
    int file = openat(search->directory, text_label("fdinfo/%d", fd).text, O_RDONLY | O_CLOEXEC);
    bool has_text;

    while ((has_text = process_reread(file, search->text, search->text_size)) &&
           strlen(search->text) + 1 == search->text_size)
        search->text = must(realloc(search->text, search->text_size *= 4));
    if (file >= 0)
        close(file);
    return has_text ? search->text : NULL;
}

static int64_t number_after(const char *text, const char *label)
{
    const char *line = text ? strstr(text, label) : NULL;

    return line ? strtoll(line + strlen(label), NULL, 10) : NUMBER_UNKNOWN;
}

/* After "UserFiles:" come lines such as "    0: /path". An empty slot has no slash. */
static void add_registered_files(struct search *search, int fd)
{
    char *rest = read_fdinfo(search, fd) ? strstr(search->text, "\nUserFiles:") : NULL;

    if (rest)
        rest = strchr(rest + 1, '\n');
    for (char *line; rest && (line = strsep(&rest, "\n")) && strncmp(line, "UserBufs:", 9) != 0;) {
        struct reference reference = reference_new(HOLDER_IO_URING);
        const char *escaped = strstr(line, ": /");
        char path[PATH_MAX];

        if (!escaped)
            continue;
        mounts_unescape(path, sizeof(path), escaped + strlen(": "));
        reference.holder.fd = fd;
        reference.deleted = path_is_marked_deleted(path);
        add(search, &reference, path, "");
    }
}

/* Files can also be held through a descriptor: by a ring, or in flight on a socket. */
static void look_through(struct search *search, const struct reference *descriptor, int directory,
                         const char *name)
{
    int fd = descriptor->holder.fd;
    char path[PATH_MAX];

    if (S_ISSOCK(descriptor->mode)) {
        struct reference hint = {.record = RECORD_HINT,
                                 .holder.fd = fd,
                                 .size = number_after(read_fdinfo(search, fd), "\nscm_fds:")};

        if (hint.size > 0)
            add(search, &hint, "", "");
    } else if (!(descriptor->mode & S_IFMT) && read_link(directory, name, path) &&
               strcmp(path, "anon_inode:[io_uring]") == 0) {
        add_registered_files(search, fd);
    }
}

/* Every master is one inode, /dev/ptmx. It is counted as a holder of its own terminal instead. */
static bool find_terminal(struct search *search, struct reference *master, struct label *path)
{
    int64_t index = number_after(read_fdinfo(search, master->holder.fd), "\ntty-index:");

    *path = text_label("/dev/pts/%d", (int)index);
    return index >= 0 &&
           reference_examine(master, search->directory, text_label("root%s", path->text).text);
}

static void find_descriptors(struct search *search)
{
    DIR *list = process_list(search->task, "fd");

    for (int fd; (fd = process_next_number(&list)) >= 0;) {
        struct reference reference = reference_new(HOLDER_FD);
        struct holder *holder = &reference.holder;
        struct label name = text_label("%d", fd);
        struct label terminal;

        holder->fd = fd;
        if (!reference_examine(&reference, dirfd(list), name.text))
            continue;
        look_through(search, &reference, dirfd(list), name.text);
        holder->master = search->scope->pid_count && S_ISCHR(reference.mode) &&
                         reference.special == PTMX && find_terminal(search, &reference, &terminal);
        if (!(search->all_descriptors || is_wanted(search->scope, &reference)) ||
            !read_fdinfo(search, fd))
            continue;

        struct descriptor_info info = process_parse_descriptor(search->text);
        holder->inode.ino = holder->inode.ino ?: info.ino;
        holder->cloexec = info.flags & O_CLOEXEC;
        holder->description = (struct description){.flags = info.flags, .offset = info.offset};
        if (holder->master)
            add(search, &reference, terminal.text, "");
        else
            add_link(search, &reference, dirfd(list), name.text,
                     strstr(search->text, "\nlock:") ?: "");
    }
}

static void find_directories(struct search *search)
{
    for (enum holder_kind kind = HOLDER_CWD; kind <= HOLDER_ROOT; kind++) {
        struct reference reference = reference_new(kind);
        const char *name = holder_kind_name(kind);

        if (reference_examine(&reference, search->directory, name) &&
            is_wanted(search->scope, &reference))
            add_link(search, &reference, search->directory, name, "");
    }
}

/* A line is "START-END PERMISSIONS OFFSET MAJOR:MINOR INODE PATH". Returns the path of a file. */
static char *parse_region(char *line, struct holder *holder)
{
    char *rest;

    holder->region[0] = strtoull(line, &rest, 16);
    holder->region[1] = strtoull(rest + 1, &rest, 16);
    for (int i = 0; i < 2 && rest; i++)
        rest = strchr(rest + 1, ' ');
    if (!rest)
        return NULL;

    unsigned major_number = strtoul(rest, &rest, 16);
    unsigned minor_number = strtoul(rest + 1, &rest, 16);
    holder->inode =
        (struct inode_key){makedev(major_number, minor_number), strtoull(rest, &rest, 10)};
    holder->regions = 1;
    rest[strcspn(rest, "\n")] = '\0';
    return holder->inode.ino ? rest + strspn(rest, " ") : NULL;
}

/* On btrfs and overlayfs the device in maps is not the one that stat() gives, so it is left out. */
static bool may_be_wanted(const struct proc_scope *scope, struct inode_key key, const char *path)
{
    for (size_t i = 0; i < scope->key_count && scope->mapped_keys; i++)
        if (scope->keys[i].ino == key.ino)
            return true;
    return scope->device ? key.device == scope->device
                         : scope->deleted && path_is_marked_deleted(path);
}

/* Only root can examine a mapped file, unless it is the program. */
static void add_region(struct search *search, struct reference *region, const char *path,
                       const struct reference *program, const char *program_path)
{
    struct holder *holder = &region->holder;
    struct label link = text_label("map_files/%llx-%llx", (unsigned long long)holder->region[0],
                                   (unsigned long long)holder->region[1]);

    if (holder->inode.ino == program->holder.inode.ino &&
        (holder->inode.device == program->holder.inode.device || strcmp(path, program_path) == 0)) {
        holder->kind = HOLDER_EXE;
        link = text_label("exe");
    }
    if (search->scope->device || !reference_examine(region, search->directory, link.text)) {
        region->deleted = has_lost_name(search, region, path);
        add(search, region, path, "");
    } else if (is_wanted(search->scope, region)) {
        add_link(search, region, search->directory, link.text, "");
    }
}

/* Returns false for a thread that has exited, and so has no mappings to show. */
static bool find_mappings(struct search *search)
{
    int fd = process_open(search->task, "maps");
    FILE *maps = fd < 0 ? NULL : must(fdopen(fd, "r"));
    struct reference program = {0};
    char program_path[PATH_MAX] = "";
    bool any = false;
    char *line = NULL;
    size_t size;

    if (!maps)
        return false;
    if (reference_examine(&program, search->directory, "exe"))
        read_link(search->directory, "exe", program_path);
    for (; getline(&line, &size, maps) > 0; any = true) {
        struct reference region = reference_new(HOLDER_MAP);
        const char *path = parse_region(line, &region.holder);

        bounded_progress();
        if (path && may_be_wanted(search->scope, region.holder.inode, path))
            add_region(search, &region, path, &program, program_path);
    }
    free(line);
    fclose(maps);
    return any;
}

static bool add_if_of_deleted(const struct mount *mount, const void *context)
{
    struct search *search = *(struct search *const *)context;
    struct reference reference = reference_new(HOLDER_MOUNT);
    char path[PATH_MAX + 8];

    snprintf(path, sizeof(path), "root%s", mount->point);
    if (!mount->of_deleted || !reference_examine(&reference, search->directory, path) ||
        !is_wanted(search->scope, &reference))
        return false;
    reference.deleted = true;
    snprintf(reference.holder.mount_point, sizeof(reference.holder.mount_point), "%.79s",
             mount->point);
    if (!search->common.process.pid)
        snprintf(reference.holder.process.comm, COMM_SIZE, "a mount");
    if (search->common.process.pid)
        add(search, &reference, mount->point, "");
    else
        reference_write(search->out, &reference, mount->point, "");
    return false;
}

static void find_mounts(struct search *search)
{
    struct mount unused;

    mounts_find_in(search->task, add_if_of_deleted, &search, &unused);
}

/* A mount namespace is looked into once, through the process whose parent is not in it. */
static bool begins_namespace(const struct search *search)
{
    char its[PATH_MAX], other[PATH_MAX];

    if (!read_link(search->directory, "ns/mnt", its) ||
        !read_link(AT_FDCWD, "/proc/self/ns/mnt", other) || strcmp(its, other) == 0)
        return false;
    read_link(
        AT_FDCWD,
        text_label("/proc/%d/ns/mnt", (int)process_status_number(search->task, "\nPPid:", 10, 0))
            .text,
        other);
    return strcmp(its, other) != 0;
}

void process_holders_write_our_mounts(const struct proc_scope *scope, FILE *out)
{
    struct search search = {out, scope, .task = getpid(), .directory = process_open(getpid(), "")};

    find_mounts(&search);
    close(search.directory);
}

/* The threads whose descriptor tables, or whose directories, have been looked at. */
struct seen {
    pid_t *tasks;
    size_t count;
};

/*
 * Where kcmp() is forbidden every thread is looked into, and none is named: so what they all share
 * comes out as one holder.
 */
static bool is_new(struct search *search, struct seen *seen, int what)
{
    long order = 1;

    for (size_t i = 0; i < seen->count && order > 0; i++)
        order = syscall(SYS_kcmp, seen->tasks[i], search->task, what, 0, 0);
    search->common.process.tid =
        order > 0 && search->task != search->common.process.pid ? search->task : 0;
    if (order > 0)
        *APPEND(seen->tasks, seen->count) = search->task;
    return order != 0;
}

void process_holders_write(pid_t pid, const struct proc_scope *scope, FILE *out)
{
    struct search search = {out, scope, .common.process.pid = pid, .text = must(malloc(1024)),
                            .text_size = 1024};
    struct seen tables = {0}, directories = {0};
    DIR *tasks = process_list(pid, "task");
    bool mapped = !scope->device && !scope->deleted && !scope->mapped_keys;
    bool readable = false;
    bool refused = false;

    for (size_t i = 0; i < scope->pid_count; i++)
        search.all_descriptors |= scope->pids[i] == pid;
    while ((search.task = process_next_number(&tasks)) >= 0) {
        bounded_progress();
        search.directory = process_open(search.task, "");
        if (search.directory < 0)
            continue;

        /* If this link is refused, so is all else. A kernel thread or a zombie holds nothing. */
        char path[PATH_MAX];
        if (readable || read_link(search.directory, "exe", path) || errno != EACCES) {
            if (!readable && !mapped && begins_namespace(&search))
                find_mounts(&search);
            readable = true;
            if (is_new(&search, &tables, KCMP_FILES))
                find_descriptors(&search);
            if (is_new(&search, &directories, KCMP_FS))
                find_directories(&search);
            search.common.process.tid = search.task == pid ? 0 : search.task;
            mapped = mapped || find_mappings(&search);
        } else {
            refused |= process_status_number(search.task, "\nVmSize:", 10, 0) > 0;
        }
        close(search.directory);
    }
    if (refused && !readable)
        reference_write(out,
                        &(struct reference){.record = RECORD_UNREADABLE, .holder.process.pid = pid},
                        "", "");
    FREE_ALL(search.text, tables.tasks, directories.tasks);
}
