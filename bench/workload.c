/* workload NAME [COUNT]: times calls in the working directory, and prints "LABEL VALUE" lines. */
#include "../tests/programs/support.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>

#define SECONDS 1.0
#define MIB (1 << 20)
#define BIG_MIB 256
#define SMALL_FILES 8000
#define HELD_FILES 300

static char data[MIB];

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static const char *name_of(const char *prefix, long number)
{
    static char name[64];

    snprintf(name, sizeof(name), "%s%07ld", prefix, number);
    return name;
}

static int make_file(const char *name, ssize_t size)
{
    int fd = open(name, O_RDWR | O_CREAT | O_EXCL, 0644);

    REQUIRE(fd >= 0 && (size == 0 || write(fd, data, size) == size));
    return fd;
}

static int make_orphan(const char *name)
{
    int fd = make_file(name, 4096);

    REQUIRE(unlink(name) == 0);
    return fd;
}

static void cycles(long processes)
{
    double end = now() + SECONDS;
    long total = 0;
    int results[2];

    REQUIRE(pipe(results) == 0);
    for (long i = 0; i < processes; i++) {
        if (fork() != 0)
            continue;
        for (; now() < end; total++)
            REQUIRE(close(make_orphan(name_of("cycle", i))) == 0);
        _exit(write(results[1], &total, sizeof(total)) < 0);
    }
    close(results[1]);
    for (long i = 0, count; i < processes; i++, total += count)
        REQUIRE(read(results[0], &count, sizeof(count)) == sizeof(count) && wait(NULL) > 0);
    printf("cycles-%ld %.0f\n", processes, (double)total / SECONDS);
}

static void opens(void)
{
    long count = 0;

    REQUIRE(close(make_file("opened", 0)) == 0);
    for (double end = now() + SECONDS; now() < end; count++)
        REQUIRE(close(open("opened", O_RDONLY)) == 0);
    REQUIRE(unlink("opened") == 0);
    printf("opens %.0f\n", (double)count / SECONDS);
}

static void small_files(void)
{
    double start = now();

    REQUIRE(mkdir("small", 0755) == 0);
    for (long i = 0; i < SMALL_FILES; i++)
        REQUIRE(close(make_file(name_of("small/", i), 1024)) == 0);
    for (long i = 0; i < SMALL_FILES; i++)
        REQUIRE(unlink(name_of("small/", i)) == 0);
    REQUIRE(rmdir("small") == 0);
    printf("small-files %.0f\n", SMALL_FILES / (now() - start));
}

static void big_file(void)
{
    double start = now();
    int fd = make_file("big", 0);

    for (int i = 0; i < BIG_MIB; i++)
        REQUIRE(write(fd, data, MIB) == MIB);
    REQUIRE(close(fd) == 0);
    printf("write-MiB %.0f\n", BIG_MIB / (now() - start));

    start = now();
    fd = open("big", O_RDONLY);
    for (int i = 0; i < BIG_MIB; i++)
        REQUIRE(read(fd, data, MIB) == MIB);
    REQUIRE(close(fd) == 0);
    printf("read-MiB %.0f\n", BIG_MIB / (now() - start));
    REQUIRE(unlink("big") == 0);
}

/* Prints the microseconds for each of `count` calls since the last lap. */
static void lap(const char *label, long count)
{
    static double start;

    if (label)
        printf("%s %.2f\n", label, (now() - start) * 1e6 / (double)count);
    fflush(stdout);
    start = now();
}

static void fill_directory(long count)
{
    lap(NULL, 0);
    for (long i = 0; i < count; i++)
        REQUIRE(close(make_file(name_of("", i), 0)) == 0);
    lap("create", count);
}

static void empty_directory(long count)
{
    DIR *directory = opendir(".");
    long listed = 0;

    /* The kernel remembers the names that exist, so only one that does not reaches the daemon. */
    lap(NULL, 0);
    for (long i = 0; i < count; i++)
        REQUIRE(access(name_of("absent", i), F_OK) != 0);
    lap("lookup", count);
    while (directory && readdir(directory))
        listed++;
    REQUIRE(directory && listed == count + 2 && closedir(directory) == 0);
    lap("list", count);
    for (long i = 0; i < count; i++)
        REQUIRE(unlink(name_of("", i)) == 0);
    lap("unlink", count);
}

static void orphans(long count)
{
    struct rlimit limit;
    int last = 0;

    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max}) == 0);
    lap(NULL, 0);
    for (long i = 0; i < count; i++)
        last = make_orphan("orphan");
    lap("make", count);

    /* The child takes its own time, once it has closed all that it inherited. */
    pid_t child = fork();
    if (child == 0) {
        closefrom(3);
        lap(NULL, 0);
        REQUIRE(system("lastclose status . >/dev/null") == 0);
        lap("status-ms", 1000);
        _exit(0);
    }
    REQUIRE(succeeds(child));
    lap(NULL, 0);
    for (long i = 0; i < count; i++)
        REQUIRE(close(last--) == 0);
    lap("close", count);
}

static void locks(long count)
{
    int fd = make_orphan("locked");

    lap(NULL, 0);
    for (long i = 0; i < count; i++)
        REQUIRE(fcntl(fd, F_SETLK, &(struct flock){F_WRLCK, SEEK_SET, 2 * i, 1, 0}) == 0);
    lap("lock", count);
    REQUIRE(close(fd) == 0);
    lap("close-ms", 1000);
}

static void depth(long count)
{
    lap(NULL, 0);
    for (long i = 0; i < count; i++)
        REQUIRE(mkdir("d", 0755) == 0 && chdir("d") == 0);
    lap("mkdir", count);
    for (long i = 0; i < count; i++)
        REQUIRE(chdir("..") == 0 && rmdir("d") == 0);
    lap("rmdir", count);
}

/* Prints a line when every process has its files, which they keep until standard input ends. */
static void hold_files(long processes, long deleted_each)
{
    for (long i = 0; i < processes; i++) {
        char byte = 0;
        int ready[2];

        REQUIRE(pipe(ready) == 0);

        pid_t child = fork();
        REQUIRE(child >= 0);
        if (child) {
            close(ready[1]);
            REQUIRE(read(ready[0], &byte, 1) == 1);
            close(ready[0]);
            continue;
        }
        for (long j = 0; j < HELD_FILES; j++) {
            const char *name = name_of("held", i * HELD_FILES + j);

            make_file(name, 1);
            REQUIRE(j >= deleted_each || unlink(name) == 0);
        }
        REQUIRE(write(ready[1], &byte, 1) == 1 && read(STDIN_FILENO, &byte, 1) == 0);
        exit(0);
    }
    REQUIRE(puts("ready") >= 0 && fflush(stdout) == 0);
    while (wait(NULL) > 0)
        continue;
}

static void hold_one_deleted(long processes)
{
    hold_files(processes, 1);
}

static void hold_all_deleted(long processes)
{
    hold_files(processes, HELD_FILES);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*plain)(void);
        void (*counted)(long count);
    } workloads[] = {
        {"cycles", NULL, cycles},
        {"opens", opens, NULL},
        {"small", small_files, NULL},
        {"big", big_file, NULL},
        {"fill", NULL, fill_directory},
        {"empty", NULL, empty_directory},
        {"orphans", NULL, orphans},
        {"locks", NULL, locks},
        {"depth", NULL, depth},
        {"holding-one", NULL, hold_one_deleted},
        {"holding-all", NULL, hold_all_deleted},
    };
    uint64_t state = 1;
    size_t i = 0;

    for (size_t j = 0; j < sizeof(data); j++)
        data[j] = (char)(1 + random_below(&state, 255));
    while (argc > 1 && i < COUNT_OF(workloads) && strcmp(argv[1], workloads[i].name) != 0)
        i++;
    REQUIRE(i < COUNT_OF(workloads) && argc == (workloads[i].plain ? 2 : 3));
    if (workloads[i].plain)
        workloads[i].plain();
    else
        workloads[i].counted(strtol(argv[2], NULL, 10));
    return 0;
}
