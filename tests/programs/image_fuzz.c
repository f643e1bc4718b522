/*
 * image-fuzz SEED COUNT ORIGINAL MOUNTPOINT: damages copies of an image, and of its log if it has
 * one. `lastclose status` and a mount must agree on each, and neither may crash or hang. A copy
 * that is mounted is read, changed and emptied. One that is refused must not have been changed.
 */
#include "support.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <sqlite3.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#define COPY "fuzzed.image"
#define LOG COPY "-wal"
#define FILE_BYTES_MAX (4 << 20)
#define PAGE_BYTES 32768
#define PATIENCE_S 30

struct content {
    ssize_t size; /* -1 if there is no such file */
    char bytes[FILE_BYTES_MAX];
};

static uint64_t state;

static uint64_t below(uint64_t bound)
{
    return random_below(&state, bound);
}

static void load(const char *path, struct content *content)
{
    int fd = open(path, O_RDONLY);

    content->size = fd < 0 ? -1 : read(fd, content->bytes, FILE_BYTES_MAX);
    REQUIRE(content->size < FILE_BYTES_MAX && (fd < 0 || close(fd) == 0));
}

static void save(const char *path, const struct content *content)
{
    unlink(path);
    if (content->size < 0)
        return;

    int fd = creat(path, 0600);
    REQUIRE(write(fd, content->bytes, content->size) == content->size && close(fd) == 0);
}

static bool is_unchanged(const char *path, const struct content *was)
{
    static struct content now;

    load(path, &now);
    return now.size == was->size && (now.size < 0 || !memcmp(now.bytes, was->bytes, now.size));
}

/* Most of a page is empty. What matters is in the file's header, and at each end of a page. */
static void damage_bytes(const char *path)
{
    static struct content content;

    load(path, &content);
    if (content.size <= 0)
        return;
    for (uint64_t count = 1 + below(4); count > 0; count--) {
        uint64_t page = below(content.size / PAGE_BYTES + 1) * PAGE_BYTES;
        uint64_t places[] = {below(120), page + below(40), page - below(300), below(content.size)};

        content.bytes[places[below(COUNT_OF(places))] % content.size] = (char)below(256);
    }
    if (below(8) == 0)
        content.size = (ssize_t)below(content.size + 1) - 1;
    save(path, &content);
}

/* The pages stay sound, so this reaches the rules and the loader. */
static void damage_rows(void)
{
    static const char *const columns[][2] = {
        {"filesystem", "last_ino"},
        {"filesystem", "max_blocks"},
        {"filesystem", "max_inodes"},
        {"inode", "ino"},
        {"inode", "mode"},
        {"inode", "uid"},
        {"inode", "links"},
        {"inode", "size"},
        {"inode", "blocks"},
        {"inode", "mtime"},
        {"inode", "ctime_ns"},
        {"inode", "device"},
        {"inode", "target"},
        {"entry", "parent"},
        {"entry", "name"},
        {"entry", "ino"},
        {"orphan", "ino"},
        {"orphan", "path"},
        {"orphan", "comm"},
        {"orphan", "time_ns"},
        {"block", "ino"},
        {"block", "number"},
        {"block", "data"},
        {"reservation", "first"},
        {"reservation", "count"},
        {"xattr", "name"},
        {"xattr", "value"},
    };
    static const char *const values[] = {
        "0",
        "1",
        "2",
        "3",
        "-1",
        "0.5",
        "1e300",
        "NULL",
        "''",
        "'..'",
        "x'ff00'",
        "1 << 32",
        "1 << 51",
        "9223372036854775807",
        "-9223372036854775808",
        "16877",
        "33188",
        "41471",
        "hex(zeroblob(3000))",
        "zeroblob(70000)",
    };
    const char *const *column = columns[below(COUNT_OF(columns))];
    const char *value = values[below(COUNT_OF(values))];
    uint64_t row = below(8);
    const char *key = strcmp(column[0], "filesystem") == 0 ? "last_ino" : "ino";
    char sql[256];
    sqlite3 *db;

    if (below(20) == 0)
        snprintf(sql, sizeof(sql), "ALTER TABLE %s RENAME %s TO other", column[0], column[1]);
    else if (below(10) == 0)
        snprintf(sql, sizeof(sql), "DELETE FROM %s WHERE %s %% 8 = %d", column[0], key, (int)row);
    else
        snprintf(sql, sizeof(sql), "UPDATE OR IGNORE %s SET %s = %s WHERE %s %% %d = 0", column[0],
                 column[1], value, key, (int)row + 1);
    REQUIRE(sqlite3_open(COPY, &db) == SQLITE_OK);
    sqlite3_exec(db, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    sqlite3_exec(db, sql, NULL, NULL, NULL); /* a constraint may refuse it */
    REQUIRE(sqlite3_close(db) == SQLITE_OK);
}

/* What the latest programs said is left in fuzzed.log. */
static pid_t spawn(const char *const *argv, int ready)
{
    pid_t child = fork();

    if (child == 0) {
        int log = open("fuzzed.log", O_WRONLY | O_CREAT | O_APPEND, 0600);

        prctl(PR_SET_PDEATHSIG, SIGTERM);
        alarm(PATIENCE_S);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        if (ready >= 0)
            dup2(ready, 9);
        execvp(argv[0], (char **)argv);
        _exit(127);
    }
    return child;
}

static int exit_status(pid_t child)
{
    int status;

    REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) <= 2);
    return WEXITSTATUS(status);
}

/* Any of this may be refused: the damage may have taken permissions, or room. */
static int use_file(const char *path, const struct stat *info, int type, struct FTW *place)
{
    char bytes[16384];
    int fd = type == FTW_F && S_ISREG(info->st_mode) ? open(path, O_RDWR) : -1;

    if (fd >= 0) {
        ssize_t size = read(fd, bytes, sizeof(bytes));

        if (size > 0 && pwrite(fd, bytes, size, 100) > 0 && ftruncate(fd, 5000) == 0)
            fsync(fd);
        close(fd);
    }
    if (place->level > 0)
        remove(path);
    return 0;
}

static bool mounts(const char *point)
{
    int ready[2];
    char byte;

    REQUIRE(pipe2(ready, O_CLOEXEC) == 0);

    pid_t daemon =
        spawn((const char *[]){"lastclosefs", "-f", "-oready_fd=9", COPY, point, NULL}, ready[1]);
    close(ready[1]);

    bool mounted = read(ready[0], &byte, 1) == 1;
    close(ready[0]);
    if (mounted) {
        nftw(point, use_file, 8, FTW_DEPTH | FTW_PHYS);
        REQUIRE(succeeds(spawn((const char *[]){"fusermount3", "-u", point, NULL}, -1)));
    }
    REQUIRE((exit_status(daemon) == 2) == !mounted);
    return mounted;
}

int main(int argc, char **argv)
{
    static struct content original[2];
    static struct content damaged[2];
    char log[PATH_MAX];
    long mounted = 0;

    REQUIRE(argc == 5);
    state = strtoull(argv[1], NULL, 10);
    snprintf(log, sizeof(log), "%s-wal", argv[3]);
    load(argv[3], &original[0]);
    load(log, &original[1]);
    /* A sanitizer's own status is 1, which has another meaning here. */
    setenv("ASAN_OPTIONS", "exitcode=99", true);
    setenv("UBSAN_OPTIONS", "exitcode=99", true);

    long count = strtol(argv[2], NULL, 10);
    for (long i = 0; i < count; i++) {
        unlink("fuzzed.log");
        save(COPY, &original[0]);
        save(LOG, &original[1]);
        if (below(2))
            damage_rows();
        else
            damage_bytes(original[1].size > 0 && below(2) ? LOG : COPY);
        load(COPY, &damaged[0]);
        load(LOG, &damaged[1]);

        int verdict = exit_status(spawn((const char *[]){"lastclose", "status", COPY, NULL}, -1));
        REQUIRE(is_unchanged(COPY, &damaged[0]) && is_unchanged(LOG, &damaged[1]));
        if (mounts(argv[4])) {
            REQUIRE(verdict == 0);
            mounted++;
        } else {
            REQUIRE(verdict != 0);
            REQUIRE(is_unchanged(COPY, &damaged[0]) && is_unchanged(LOG, &damaged[1]));
        }
    }
    printf("%ld mounted, %ld refused\n", mounted, count - mounted);
    return mounted == 0 || mounted == count;
}
