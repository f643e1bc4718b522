/*
 * model files|records|locks SEED STEPS: random calls from several processes in the working
 * directory, one at a time, with a line for the result of each. A seed gives the same calls
 * anywhere, so the output on tmpfs is the model for the output on a mount.
 */
#include "support.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#define WORKERS 4
#define SLOTS 4
#define FILE_BYTES 20000

enum call {
    OPEN,
    CLOSE,
    DUP,
    FORK,
    KILL,
    UNLINK,
    LINK,
    RENAME,
    WRITE,
    TRUNCATE,
    READ,
    SEEK,
    MAP,
    UNMAP,
    POKE,
    RECORD_LOCK,
    TEST_LOCK,
    OFD_LOCK,
    FLOCK,
};

static const char *const call_names[] = {
    "open", "close", "dup", "fork",  "kill", "unlink", "link",  "rename",  "write", "truncate",
    "read", "seek",  "map", "unmap", "poke", "lock",   "getlk", "ofdlock", "flock",
};

struct order {
    enum call call;
    int slot, other;
    int64_t offset, length;
};

struct answer {
    int64_t result; /* a negative errno if it failed */
    int64_t digest;
    int64_t pid;
};

static const char *const names[SLOTS] = {"a", "b", "c", "d"};
static int orders[WORKERS][2];
static int answers[2];
static pid_t pids[WORKERS];

/* A worker's own. */
static int self;
static int fds[SLOTS] = {-1, -1, -1, -1};
static char *maps[SLOTS];

static int64_t put_in_slot(int slot, int fd)
{
    if (fd < 0)
        return -1;
    if (fds[slot] >= 0)
        close(fds[slot]);
    fds[slot] = fd;
    return 0;
}

/* Every file has its first byte, so that no mapping meets a hole, which tmpfs would fill. */
static int64_t open_file(const struct order *order)
{
    int fd = open(names[order->other], O_RDWR | O_CREAT | (order->length % 8 ? 0 : O_APPEND), 0600);

    if (lseek(fd, 0, SEEK_END) == 0)
        REQUIRE(write(fd, "!", 1) == 1 && fsync(fd) == 0);
    return put_in_slot(order->slot, fd);
}

static int64_t read_file(int fd, struct answer *answer)
{
    static unsigned char bytes[8 * FILE_BYTES];
    ssize_t length = pread(fd, bytes, sizeof(bytes), 0);
    struct stat info;

    if (length < 0 || fstat(fd, &info) != 0)
        return -1;
    answer->digest = (int64_t)info.st_nlink + 10 * info.st_blocks;
    for (ssize_t i = 0; i < length; i++)
        answer->digest = (answer->digest * 31 + bytes[i]) % 1000000007;
    return info.st_size;
}

static int64_t lock(int fd, int command, const struct order *order, struct answer *answer)
{
    static const short types[] = {F_RDLCK, F_WRLCK, F_WRLCK, F_UNLCK};
    struct flock range = {.l_type = types[order->other % (command == F_GETLK ? 2 : 4)],
                          .l_start = order->offset % 24,
                          .l_len = order->length % 9};
    int result = fcntl(fd, command, &range);

    answer->digest = range.l_type * 10000 + range.l_start * 100 + range.l_len;
    answer->pid = range.l_pid;
    return result;
}

static int64_t use_mapping(const struct order *order, struct answer *answer)
{
    char **map = &maps[order->slot];

    if (*map && order->call == POKE) {
        answer->digest = (unsigned char)**map;
        return **map = (char)(order->offset % 128);
    }
    if (*map)
        REQUIRE(munmap(*map, 1) == 0);
    *map = order->call == MAP
               ? mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, fds[order->other], 0)
               : NULL;
    if (*map != MAP_FAILED)
        return 0;
    *map = NULL;
    return -1;
}

static int64_t perform(const struct order *order, struct answer *answer)
{
    static const int flocks[] = {LOCK_SH, LOCK_EX, LOCK_EX, LOCK_UN};
    static char bytes[FILE_BYTES];
    int fd = fds[order->slot];

    switch (order->call) {
    case OPEN:
        return open_file(order);
    case CLOSE:
        fds[order->slot] = -1;
        return close(fd);
    case DUP:
        return put_in_slot(order->other, dup(fd));
    case UNLINK:
        return unlink(names[order->slot]);
    case LINK:
        return link(names[order->slot], names[order->other]);
    case RENAME:
        return rename(names[order->slot], names[order->other]);
    case WRITE:
        return write(fd, memset(bytes, (int)order->offset, sizeof(bytes)), order->length / 3);
    case TRUNCATE:
        return ftruncate(fd, 1 + order->offset);
    case READ:
        return read_file(fd, answer);
    case SEEK:
        answer->digest = lseek(fd, 0, SEEK_CUR);
        return lseek(fd, order->offset, SEEK_SET);
    case RECORD_LOCK:
        return lock(fd, F_SETLK, order, answer);
    case TEST_LOCK:
        return lock(fd, F_GETLK, order, answer);
    case OFD_LOCK:
        return lock(fd, F_OFD_SETLK, order, answer);
    case FLOCK:
        return flock(fd, flocks[order->other] | LOCK_NB);
    default:
        return use_mapping(order, answer);
    }
}

static _Noreturn void work(void)
{
    struct order order;

    signal(SIGCHLD, SIG_IGN);
    for (int i = 0; i < WORKERS; i++)
        close(orders[i][1]);
    while (read(orders[self][0], &order, sizeof(order)) == sizeof(order)) {
        struct answer answer = {0};

        if (order.call != FORK) {
            answer.result = perform(&order, &answer);
        } else if ((answer.pid = fork()) == 0) {
            self = order.other;
            continue;
        }
        answer.result = answer.result < 0 ? -errno : answer.result;
        REQUIRE(write(answers[1], &answer, sizeof(answer)) == sizeof(answer));
    }
    _exit(0);
}

static void end_worker(int worker)
{
    if (!pids[worker])
        return;

    struct pollfd end = {(int)syscall(SYS_pidfd_open, pids[worker], 0), POLLIN, 0};
    REQUIRE(end.fd >= 0 && kill(pids[worker], SIGKILL) == 0 && poll(&end, 1, 20000) == 1);
    close(end.fd);
    pids[worker] = 0;
}

static struct answer command(int worker, const struct order *order)
{
    struct answer answer = {0};

    if (order->call == KILL || (order->call == FORK && order->other == worker)) {
        end_worker(worker);
        return answer;
    }
    if (order->call == FORK)
        end_worker(order->other);
    if (!pids[worker] && (pids[worker] = fork()) == 0) {
        self = worker;
        work();
    }
    REQUIRE(write(orders[worker][1], order, sizeof(*order)) == sizeof(*order));
    REQUIRE(read(answers[0], &answer, sizeof(answer)) == sizeof(answer));
    if (order->call == FORK)
        pids[order->other] = (pid_t)answer.pid;
    return answer;
}

static enum call choose(uint64_t *state, const char *mode)
{
    enum call first = strcmp(mode, "files") == 0 ? UNLINK : RECORD_LOCK;
    enum call last = first == UNLINK ? POKE : strcmp(mode, "records") == 0 ? TEST_LOCK : FLOCK;
    uint64_t chance = random_below(state, 100);

    if (chance < 2)
        return chance ? FORK : KILL;
    if (chance < 25)
        return chance < 14 ? OPEN : chance < 20 ? CLOSE : DUP;
    return first + random_below(state, last - first + 1);
}

static int worker_of(int64_t pid)
{
    for (int i = 0; i < WORKERS; i++)
        if (pid && pids[i] == pid)
            return i;
    return -1;
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 4 && pipe(answers) == 0);

    uint64_t state = strtoull(argv[2], NULL, 10);
    bool records = strcmp(argv[1], "records") == 0;
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    signal(SIGCHLD, SIG_IGN);
    for (int i = 0; i < WORKERS; i++)
        REQUIRE(pipe(orders[i]) == 0);
    for (long step = 0, steps = strtol(argv[3], NULL, 10); step < steps; step++) {
        int worker = (int)random_below(&state, WORKERS);
        struct order order = {.call = choose(&state, argv[1])};

        order.slot = (int)random_below(&state, SLOTS);
        order.other = (int)random_below(&state, SLOTS);
        order.offset = (int64_t)random_below(&state, FILE_BYTES);
        order.length = (int64_t)random_below(&state, FILE_BYTES);

        struct answer answer = command(worker, &order);
        /* FUSE cannot say "no process" for an open-file-description lock, so only records tell. */
        printf("%ld %d %s %d %d: %lld %lld by %d, df %lld\n", step, worker, call_names[order.call],
               order.slot, order.other, (long long)answer.result, (long long)answer.digest,
               records ? worker_of(answer.pid) : -1, (long long)used_bytes("."));
    }
    for (int i = 0; i < WORKERS; i++)
        end_worker(i);
    return 0;
}
