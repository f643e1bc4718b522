/*
 * nfs-sequence DIRECTORY SEED STEPS [any-link] [pause]
 *
 * Has two processes make random calls in an empty directory, and prints each call and its result.
 * Files are numbered as they are made, so the text depends on no inode number or counter, and two
 * filesystems that behave alike print the same.
 *
 * NFS hides only the link by which a file was opened, and FUSE does not say which that was. A call
 * whose outcome depends on it is left out, unless `any-link` is given.
 *
 * Real NFS removes a hidden name a moment after the last close has returned. `pause` allows for
 * that, and is for recording its answers only.
 */
#include "support.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>

#define PROCESSES 2
#define DESCRIPTORS 3 /* of each process; its one mapping has the slot after them */
#define SLOTS (DESCRIPTORS + 1)
#define STEPS_MAX 10000
#define PAUSE_US 40000
#define PATH_BYTES 64

enum verb {
    OPEN,
    DUP,
    CLOSE,
    MMAP,
    MUNMAP,
    FSTAT,
    FLOCK,
    SETLK,
    OFD_SETLK,
    GETLK,
    OFD_GETLK,
    EXIT
};

/* What a process is asked to do. The calls that need no descriptor are made by their parent. */
struct call {
    enum verb verb;
    int slot;
    int new_slot;
    int flags;
    struct flock range;
    char path[PATH_BYTES];
};

/* A descriptor or a mapping. */
struct holder {
    int file; /* 0 if the slot is free */
    int link; /* by which it was opened */
    int step; /* at which it was opened */
};

struct process {
    pid_t pid;
    int socket;
    struct holder holders[SLOTS];
};

struct name {
    char path[PATH_BYTES];
    char shown[PATH_BYTES];
    int file; /* 0 if there is none */
    bool hidden;
    int *link; /* the step that made it */
};

static const char *const directories[] = {".", "d", "e"};
static const char *const file_names[] = {"a", "b", "c"};

static struct process processes[PROCESSES];
static int links[COUNT_OF(directories)][COUNT_OF(file_names)];
static ino_t inodes[STEPS_MAX + 1]; /* by file number */
static int files;
static int step;
static uint64_t state;
static bool any_link;
static bool pauses;

static int pick(size_t bound)
{
    return (int)random_below(&state, bound);
}

static int outcome(int result)
{
    return result < 0 ? -errno : result;
}

static bool show(int result)
{
    if (result < 0)
        printf(" => %s\n", strerrorname_np(-result));
    else
        printf(" => %d\n", result);
    return result >= 0;
}

/* The two processes. */

static int perform(struct call *call)
{
    static int fds[SLOTS];
    static void *mapping;
    int fd = fds[call->slot];
    struct stat info;

    switch (call->verb) {
    case OPEN:
        fds[call->slot] = open(call->path, call->flags, 0644);
        return fds[call->slot] < 0 ? -errno : 0;
    case DUP:
        fds[call->new_slot] = dup(fd);
        return fds[call->new_slot] < 0 ? -errno : 0;
    case CLOSE:
        return outcome(close(fd));
    case MMAP:
        mapping = mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);
        return mapping == MAP_FAILED ? -errno : 0;
    case MUNMAP:
        return outcome(munmap(mapping, 1));
    case FSTAT:
        return fstat(fd, &info) < 0 ? -errno : (int)info.st_nlink;
    case FLOCK:
        return outcome(flock(fd, call->flags | LOCK_NB));
    case SETLK:
    case OFD_SETLK:
        return outcome(fcntl(fd, call->verb == SETLK ? F_SETLK : F_OFD_SETLK, &call->range));
    case GETLK:
    case OFD_GETLK:
        /* Which of several locks in the way is reported is left open by POSIX. */
        return outcome(fcntl(fd, call->verb == GETLK ? F_GETLK : F_OFD_GETLK, &call->range))
                   ?: call->range.l_type != F_UNLCK;
    default:
        _exit(0);
    }
}

static void start(struct process *process)
{
    int ends[2];
    struct call call;

    REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0);
    *process = (struct process){.pid = fork(), .socket = ends[0]};
    REQUIRE(process->pid >= 0);
    close(ends[process->pid ? 1 : 0]);
    if (process->pid)
        return;
    while (read(ends[1], &call, sizeof(call)) == sizeof(call)) {
        int result = perform(&call);

        REQUIRE(write(ends[1], &result, sizeof(result)) == sizeof(result));
    }
    _exit(1);
}

static void after_letting_go(void)
{
    if (pauses)
        usleep(PAUSE_US);
}

static void end(const struct process *process)
{
    REQUIRE(write(process->socket, &(struct call){.verb = EXIT}, sizeof(struct call)) > 0);
    REQUIRE(succeeds(process->pid));
    close(process->socket);
    after_letting_go();
}

static bool ask(const struct process *process, const struct call *call)
{
    int result;

    REQUIRE(write(process->socket, call, sizeof(*call)) == sizeof(*call));
    REQUIRE(read(process->socket, &result, sizeof(result)) == sizeof(result));
    return show(result);
}

/* Names. */

/* An inode number may be used again, so the latest file that had it is meant. */
static int file_with(ino_t inode)
{
    int file = files;

    while (file > 0 && inodes[file] != inode)
        file--;
    return file;
}

static int file_at(const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 ? file_with(info.st_ino) : 0;
}

static int by_shown(const void *one, const void *other)
{
    return strcmp(((const struct name *)one)->shown, ((const struct name *)other)->shown);
}

/* Gives the hidden names, or else the others, in order. Returns their number. */
static int list(const char *directory, bool hidden, struct name *names, int room)
{
    DIR *stream = opendir(directory);
    int count = 0;

    if (!stream)
        return 0;
    for (const struct dirent *entry; (entry = readdir(stream));) {
        const char *text = entry->d_name;
        struct name *name = &names[count];
        char prefix[32];

        if (hidden ? strncmp(text, ".nfs", 4) != 0 : text[0] == '.')
            continue;
        REQUIRE(++count <= room);
        *name = (struct name){.file = file_with(entry->d_ino), .hidden = hidden};
        snprintf(prefix, sizeof(prefix), ".nfs%016" PRIx64, (uint64_t)entry->d_ino);
        REQUIRE(!hidden || (strlen(text) == 28 && strncmp(text, prefix, 20) == 0));
        snprintf(name->path, PATH_BYTES, "%s/%.28s", directory, text);
        if (hidden)
            snprintf(name->shown, PATH_BYTES, "%s/.nfs#%d", directory, name->file);
        else
            snprintf(name->shown, PATH_BYTES, "%s/%.28s", directory, text);
    }
    closedir(stream);
    qsort(names, (size_t)count, sizeof(*names), by_shown);
    return count;
}

static struct name pick_name(void)
{
    static int no_link;
    int directory = pick(2) ? 0 : pick(COUNT_OF(directories));
    int index = pick(COUNT_OF(file_names));
    struct name names[64];
    int count = pick(4) ? 0 : list(directories[directory], true, names, COUNT_OF(names));
    struct name name = {.link = &links[directory][index]};

    if (count > 0) {
        name = names[index % count];
        name.link = &no_link;
        return name;
    }
    snprintf(name.path, PATH_BYTES, "%s/%s", directories[directory], file_names[index]);
    memcpy(name.shown, name.path, PATH_BYTES);
    name.file = file_at(name.path);
    return name;
}

/* Counts the holders of that file that came by that link, or else by others, since that step. */
static int holders_of(const struct name *name, bool by_this_link, int since)
{
    int count = 0;

    for (int i = 0; i < PROCESSES * SLOTS; i++) {
        const struct holder *holder = &processes[i / SLOTS].holders[i % SLOTS];

        count += name->file && holder->file == name->file && holder->step >= since &&
                 (holder->link == *name->link) == by_this_link;
    }
    return count;
}

static bool left_out(bool depends_on_link)
{
    if (depends_on_link && !any_link)
        puts(" is left out");
    return depends_on_link && !any_link;
}

static bool removal_left_out(const struct name *name)
{
    bool held = holders_of(name, true, 0) > 0;

    return left_out(!name->hidden && holders_of(name, false, held ? 0 : *name->link) > 0);
}

/* Those who came by that link now hold the hidden name, whose link is 0. */
static void note_removed(const struct name *name)
{
    for (int i = 0; i < PROCESSES * SLOTS; i++) {
        struct holder *holder = &processes[i / SLOTS].holders[i % SLOTS];

        if (holder->file == name->file && holder->link == *name->link)
            holder->link = 0;
    }
}

/* The steps. */

static void open_one(struct process *process, int slot)
{
    static const char *const shown[] = {"O_RDONLY", "O_WRONLY", "O_RDWR", "O_RDWR|O_CREAT"};
    static const int flags[] = {O_RDONLY, O_WRONLY, O_RDWR, O_RDWR | O_CREAT};
    struct name name = pick_name();
    const struct name as_hidden = {.file = name.file, .link = &(int){0}};
    int mode = pick(2) ? 3 : pick(3);
    struct call call = {.verb = OPEN, .slot = slot, .flags = flags[mode]};
    struct stat info;

    printf("open %s %s as %d", name.shown, shown[mode], slot);
    memcpy(call.path, name.path, PATH_BYTES);
    if (left_out(!name.hidden && holders_of(&as_hidden, true, 0) > 0) || !ask(process, &call))
        return;
    if (!name.file) {
        REQUIRE(stat(name.path, &info) == 0);
        name.file = ++files;
        inodes[files] = info.st_ino;
        *name.link = step;
    }
    process->holders[slot] = (struct holder){name.file, *name.link, step};
}

static void lock_one(const struct process *process, int slot)
{
    static const char *const verbs[] = {"flock", "F_SETLK", "F_OFD_SETLK", "F_GETLK",
                                        "F_OFD_GETLK"};
    static const char *const shown[] = {"shared", "exclusive", "unlock"};
    static const int operations[] = {LOCK_SH, LOCK_EX, LOCK_UN};
    static const short types[] = {F_RDLCK, F_WRLCK, F_UNLCK};
    int verb = FLOCK + pick(COUNT_OF(verbs));

    /* NFS's client and server disagree about a description that has had locks of both kinds. */
    if (verb == FLOCK || verb == OFD_SETLK)
        verb = process->holders[slot].step % 2 ? FLOCK : OFD_SETLK;

    int type = pick(verb >= GETLK || pick(2) ? 2 : 3);
    struct call call = {
        .verb = verb, .slot = slot, .flags = operations[type], .range.l_type = types[type]};

    call.range.l_start = pick(3);
    call.range.l_len = pick(3);
    printf("%s %d %s", verbs[verb - FLOCK], slot, shown[type]);
    if (verb != FLOCK)
        printf(" %d+%d", (int)call.range.l_start, (int)call.range.l_len);
    ask(process, &call);
}

static void use_descriptor(void)
{
    int index = pick(PROCESSES);
    struct process *process = &processes[index];
    struct holder *holders = process->holders;
    int slot = pick(DESCRIPTORS);
    int other = pick(SLOTS);
    int choice = pick(40);

    printf("%c: ", 'P' + index);
    if (choice == 0) {
        puts("exit");
        end(process);
        start(process);
    } else if (!holders[slot].file) {
        open_one(process, slot);
    } else if (choice < 8 && !holders[other].file) {
        bool maps = other == DESCRIPTORS;

        printf("%s %d as %d", maps ? "mmap" : "dup", slot, other);
        if (ask(process,
                &(struct call){.verb = maps ? MMAP : DUP, .slot = slot, .new_slot = other}))
            holders[other] = holders[slot];
    } else if (choice < 15) {
        bool unmaps = other == DESCRIPTORS && holders[other].file;

        slot = unmaps ? other : slot;
        printf("%s %d", unmaps ? "munmap" : "close", slot);
        ask(process, &(struct call){.verb = unmaps ? MUNMAP : CLOSE, .slot = slot});
        holders[slot].file = 0;
        after_letting_go();
    } else if (choice < 22) {
        printf("links of %d", slot);
        ask(process, &(struct call){.verb = FSTAT, .slot = slot});
    } else {
        lock_one(process, slot);
    }
}

static void change_name(void)
{
    struct name from = pick_name();
    struct name to = pick_name();
    int choice = pick(5);

    if (choice < 2) {
        printf("unlink %s", from.shown);
        if (!removal_left_out(&from) && show(outcome(unlink(from.path))))
            note_removed(&from);
    } else if (choice < 3) {
        printf("link %s %s", from.shown, to.shown);
        if (show(outcome(link(from.path, to.path))))
            *to.link = step;
    } else {
        bool moves = from.file && from.file != to.file;

        printf("rename %s %s", from.shown, to.shown);
        if (!(moves && removal_left_out(&to)) && show(outcome(rename(from.path, to.path))) &&
            moves) {
            note_removed(&to);
            *to.link = *from.link;
        }
    }
}

static void change_directory(void)
{
    int index = 1 + pick(2);
    int other = 3 - index;
    int choice = pick(3);

    if (choice == 0) {
        printf("mkdir %s", directories[index]);
        show(outcome(mkdir(directories[index], 0755)));
    } else if (choice == 1) {
        printf("rmdir %s", directories[index]);
        show(outcome(rmdir(directories[index])));
    } else {
        printf("rename %s %s", directories[index], directories[other]);
        if (show(outcome(rename(directories[index], directories[other]))))
            memcpy(links[other], links[index], sizeof(links[index]));
    }
}

static void show_names(void)
{
    struct name names[64];

    printf("list =>");
    for (size_t i = 0; i < 2 * COUNT_OF(directories); i++) {
        int count = list(directories[i / 2], i % 2, names, COUNT_OF(names));

        for (int j = 0; j < count; j++)
            printf(names[j].file && !names[j].hidden ? " %s#%d" : " %s", names[j].shown,
                   names[j].file);
    }
    puts("");
}

int main(int argc, char **argv)
{
    for (int i = 4; i < argc; i++) {
        any_link |= strcmp(argv[i], "any-link") == 0;
        pauses |= strcmp(argv[i], "pause") == 0;
    }
    REQUIRE(argc == 4 + any_link + pauses);
    state = strtoull(argv[2], NULL, 10);

    long steps = strtol(argv[3], NULL, 10);
    REQUIRE(steps <= STEPS_MAX && chdir(argv[1]) == 0);
    for (int i = 0; i < PROCESSES; i++)
        start(&processes[i]);
    for (step = 1; step <= steps; step++) {
        int choice = pick(20);

        if (choice < 13)
            use_descriptor();
        else if (choice < 18)
            change_name();
        else if (choice < 19)
            change_directory();
        else
            show_names();
    }
    for (int i = 0; i < PROCESSES; i++)
        end(&processes[i]);
    show_names();
    return 0;
}
