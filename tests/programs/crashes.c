/*
 * crashes SEED COUNT IMAGE MOUNTPOINT: kills the daemon at random moments of a mixed workload, and
 * holds what the image has afterwards against a record of what fsync() had promised.
 */
#include "support.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#define FILES 8
#define VERSION_BYTES_MAX (1 << 20)
#define WORDS (VERSION_BYTES_MAX / sizeof(uint64_t))
#define ORPHANS 4

/* Shared with the worker, which changes it only after an fsync() has succeeded. */
static struct {
    uint64_t versions[FILES];
    int64_t journal_entries;
    uint64_t last_version;
    uint64_t promises;
} * record;

static uint64_t words[WORDS];
static char *image;
static char *point;

/* A version's length and every word of it follow from its number. */
static size_t make_version(uint64_t version)
{
    uint64_t state = version;
    size_t count = 1 + random_below(&state, random_below(&state, 8) ? 2000 : WORDS);

    for (size_t i = 0; i < count; i++)
        words[i] = i ? random_below(&state, UINT64_MAX) : version;
    return count * sizeof(*words);
}

static bool sync_path(const char *path)
{
    int fd = open(path, O_RDONLY);

    return fd >= 0 && fsync(fd) == 0 && close(fd) == 0;
}

static bool replace(int file, bool synced)
{
    uint64_t version = ++record->last_version;
    size_t size = make_version(version);
    int fd = creat("draft", 0600);

    if (write(fd, words, size) != (ssize_t)size || (synced && fsync(fd) != 0) || close(fd) != 0 ||
        rename("draft", (char[]){(char)('0' + file), '\0'}) != 0 || (synced && !sync_path(".")))
        return false;
    if (synced)
        record->versions[file] = version;
    return true;
}

static bool append(bool synced)
{
    int fd = open("journal", O_WRONLY | O_CREAT | O_APPEND, 0600);
    int64_t entry = lseek(fd, 0, SEEK_END) / (int64_t)sizeof(entry);

    if (write(fd, &entry, sizeof(entry)) != sizeof(entry) || (synced && fsync(fd) != 0))
        return false;
    if (synced)
        record->journal_entries = entry + 1;
    return close(fd) == 0;
}

static bool orphan(int *fd, uint64_t seed)
{
    if (*fd > 0)
        close(*fd);
    *fd = open("orphan", O_RDWR | O_CREAT, 0600);
    return unlink("orphan") == 0 && pwrite(*fd, words, make_version(seed), 5000) > 0 &&
           ftruncate(*fd, 9000) == 0 && fallocate(*fd, 0, 0, 40000) == 0;
}

/* It goes on until the daemon is dead. The directory is held from the start, so it cannot stray. */
static _Noreturn void work(uint64_t state)
{
    int orphans[ORPHANS] = {0};

    for (bool alive = true; alive;) {
        uint64_t choice = random_below(&state, 10);
        bool synced = random_below(&state, 4) == 0;

        if (choice < 4)
            alive = replace((int)random_below(&state, FILES), synced);
        else if (choice < 7)
            alive = append(synced);
        else if (choice < 9)
            alive = orphan(&orphans[random_below(&state, ORPHANS)], state);
        else
            alive = rename("here", "there") == 0 || rename("there", "here") == 0;
        record->promises += alive && synced && choice < 7;
    }
    REQUIRE(statvfs(".", &(struct statvfs){0}) != 0);
    _exit(0);
}

static void verify_file(int file)
{
    static uint64_t found[WORDS + 1];
    int fd = open((char[]){(char)('0' + file), '\0'}, O_RDONLY);

    if (fd < 0 && record->versions[file] == 0)
        return;

    ssize_t size = read(fd, found, sizeof(found));
    REQUIRE(size > 0 && found[0] >= record->versions[file] && close(fd) == 0);
    REQUIRE(make_version(found[0]) == (size_t)size && memcmp(found, words, size) == 0);
}

static void verify(void)
{
    FILE *journal = fopen("journal", "r");
    int64_t count = 0;

    for (int file = 0; file < FILES; file++)
        verify_file(file);
    for (int64_t entry; journal && fread(&entry, sizeof(entry), 1, journal) == 1; count++)
        REQUIRE(entry == count);
    if (journal)
        fclose(journal);
    REQUIRE(count >= record->journal_entries);
    REQUIRE((access("here/inside", F_OK) == 0) + (access("there/inside", F_OK) == 0) == 1);
}

static pid_t spawn(const char *const *argv, int ready)
{
    pid_t child = fork();

    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM); /* a failure must leave no daemon behind */
        dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
        if (ready >= 0)
            dup2(ready, 9);
        execvp(argv[0], (char **)argv);
        _exit(127);
    }
    return child;
}

static pid_t mount_image(void)
{
    int ready[2];
    char byte;

    REQUIRE(pipe2(ready, O_CLOEXEC) == 0);

    pid_t daemon =
        spawn((const char *[]){"lastclosefs", "-f", "-oready_fd=9", image, point, NULL}, ready[1]);
    close(ready[1]);
    REQUIRE(read(ready[0], &byte, 1) == 1 && close(ready[0]) == 0 && chdir(point) == 0);
    return daemon;
}

static void unmount(void)
{
    REQUIRE(chdir("/") == 0);
    REQUIRE(succeeds(spawn((const char *[]){"fusermount3", "-u", point, NULL}, -1)));
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 5);

    uint64_t state = strtoull(argv[1], NULL, 10);
    long count = strtol(argv[2], NULL, 10);
    image = argv[3];
    point = argv[4];
    record = mmap(NULL, sizeof(*record), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    pid_t daemon = mount_image();
    REQUIRE(mkdir("here", 0700) == 0 && mkdir("here/inside", 0700) == 0 && sync_path("."));
    for (long i = 0; i < count; i++) {
        uint64_t seed = random_below(&state, UINT64_MAX);
        pid_t worker = fork();

        if (worker == 0)
            work(seed);
        /* Some runs are long enough to meet the periodic commit, and the shrinking after it. */
        poll(NULL, 0, (int)random_below(&state, 200) + (i % 10 == 9 ? 1950 : 0));
        REQUIRE(kill(daemon, SIGKILL) == 0 && waitpid(daemon, NULL, 0) == daemon);
        REQUIRE(succeeds(worker));
        unmount();
        REQUIRE(succeeds(spawn((const char *[]){"lastclose", "status", image, NULL}, -1)));
        daemon = mount_image();
        verify();
    }
    unmount();
    REQUIRE(succeeds(daemon));
    printf("%ld kills, %llu promises kept\n", count, (unsigned long long)record->promises);
    return record->promises == 0;
}
