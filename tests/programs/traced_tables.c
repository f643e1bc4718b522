/*
 * traced-tables SEED STEPS: traces a copy of itself that makes random calls, and compares the
 * tracer's tables with /proc after each: numbers, inodes, close-on-exec, sharing and locks. Prints
 * how many.
 */
#include "support.h"

#include "base/process.h"
#include "base/text.h"
#include "tracer/front.h"
#include "tracer/tracer.h"

#include <fcntl.h>
#include <linux/close_range.h>
#include <linux/kcmp.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#define FIRST 3
#define NUMBERS 12
#define CHANNEL 100 /* and the next: a socket pair that is never closed */

static uint64_t state;
static const char *self;

static int below(int bound)
{
    return (int)random_below(&state, bound);
}

static const char *some_name(void)
{
    return (const char *[]){"a", "b", "c"}[below(3)];
}

static void pass_descriptor(int fd, bool close_between)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(fd))] = "";
    struct msghdr message = {.msg_iov = &(struct iovec){(char[1]){0}, 1},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof(control)};

    *CMSG_FIRSTHDR(&message) = (struct cmsghdr){CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS};
    memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), &fd, sizeof(fd));
    if (sendmsg(CHANNEL, &message, 0) != 1)
        return;
    if (close_between)
        close(fd);
    (void)recvmsg(CHANNEL + 1, &message, below(2) ? MSG_CMSG_CLOEXEC : 0);
}

static void lock_some(int fd)
{
    struct flock lock = {.l_type = (short[]){F_RDLCK, F_WRLCK, F_UNLCK}[below(3)]};

    lock.l_start = below(8);
    lock.l_len = below(8) - 2;
    if (below(3))
        fcntl(fd, below(2) ? F_SETLK : F_OFD_SETLK, &lock);
    else
        flock(fd, LOCK_NB | (int[]){LOCK_SH, LOCK_EX, LOCK_UN}[below(3)]);
}

static void make_call(void)
{
    int fd = FIRST + below(NUMBERS), other = FIRST + below(NUMBERS), pair[2];
    int cloexec = below(2) ? O_CLOEXEC : 0;

    switch (below(20)) {
    case 0 ... 3:
        open(some_name(), (below(8) ? O_RDWR | O_CREAT : O_PATH) | cloexec, 0600);
        break;
    case 4 ... 6:
        close(fd);
        break;
    case 7:
        below(2) ? dup(fd) : fcntl(fd, cloexec ? F_DUPFD_CLOEXEC : F_DUPFD, other);
        break;
    case 8:
        below(2) ? dup2(fd, other) : dup3(fd, other, cloexec);
        break;
    case 9:
        (void)(below(2) ? pipe2(pair, cloexec)
                        : socketpair(AF_UNIX, SOCK_STREAM | cloexec, 0, pair));
        break;
    case 10:
        below(2) ? fcntl(fd, F_SETFD, !!cloexec) : ioctl(fd, cloexec ? FIOCLEX : FIONCLEX);
        break;
    case 11:
        syscall(SYS_close_range, other + below(4), CHANNEL - 1, cloexec ? CLOSE_RANGE_CLOEXEC : 0);
        break;
    case 12:
        pass_descriptor(fd, cloexec);
        break;
    case 13:
        below(2) ? eventfd(0, cloexec) : memfd_create("m", !!cloexec);
        break;
    case 14:
        (void)!(below(2)   ? unlink(some_name())
                : below(2) ? link("a", some_name())
                           : rename("b", some_name()));
        break;
    default:
        lock_some(fd);
    }
}

static void *make_calls(void *count)
{
    for (int i = 0; i < *(int *)count; i++)
        make_call();
    return NULL;
}

static void exec_self(int steps)
{
    execl(self, self, text_label("%d", below(1000000)).text, text_label("%d", steps).text, "child",
          NULL);
}

static void *exec_from_thread(void *unused)
{
    exec_self(5);
    return unused;
}

static void act(int steps)
{
    for (int few = 10; steps > 0; steps -= few) {
        int choice = steps > few ? below(8) : -1;
        pthread_t thread;
        pid_t child = choice == 0 || choice == 1 || choice == 2 ? fork() : -1;

        if (child == 0 && choice == 2 && pthread_create(&thread, NULL, exec_from_thread, NULL) == 0)
            pthread_join(thread, NULL);
        if (choice == 3 && pthread_create(&thread, NULL, make_calls, &few) == 0)
            pthread_join(thread, NULL);
        if (child > 0)
            REQUIRE(succeeds(child));
        make_calls(&few);
        if (child == 0 && choice == 1)
            exec_self(few);
        if (child == 0)
            _exit(0);
    }
}

/* Which of the first 32 bytes are locked, and how; 64 bits for each family. */
static void add_lock(uint64_t bytes[2], bool is_flock, bool exclusive, int64_t start, int64_t end)
{
    for (int64_t byte = start; byte <= end && byte < 32; byte++)
        bytes[is_flock] |= UINT64_C(1) << (byte + 32 * exclusive);
}

static void compare_locks(const struct task *task, const struct descriptor *descriptor)
{
    const struct traced_file *file = descriptor->description->file;
    uint64_t ours[2] = {0}, theirs[2] = {0};
    char text[4096], family[16], mode[16], start[32], end[32];

    for (const struct traced_lock *lock = file->locks;
         lock && lock < file->locks + file->lock_count; lock++)
        if (lock->owner == descriptor->description || lock->owner == task->table)
            add_lock(ours, lock->span.family == LOCK_FLOCK, lock->span.exclusive, lock->span.start,
                     lock->span.end);
    /* The kernel lists a record lock under the descriptor that it was taken through. */
    FOR_EACH_DESCRIPTOR(each, task->table) {
        if (each->description->file != file)
            continue;
        REQUIRE(
            process_read(task->tid, text_label("fdinfo/%d", each->fd).text, text, sizeof(text)));
        for (const char *line = text; (line = strstr(line + 1, "\nlock:"));)
            if (sscanf(line, " lock: %*s %15s %*s %15s %*s %*s %31s %31s", family, mode, start,
                       end) == 4 &&
                (each == descriptor || *family == 'P'))
                add_lock(theirs, *family == 'F', *mode == 'W', strtol(start, NULL, 10),
                         *end == 'E' ? LOCK_END : strtol(end, NULL, 10));
    }
    REQUIRE(ours[0] == theirs[0] && ours[1] == theirs[1]);
}

static void compare_descriptor(const struct tasks *tasks, const struct task *task,
                               const struct descriptor *descriptor)
{
    const struct traced_file *file = descriptor->description->file;
    struct descriptor_info info;
    struct stat real;

    REQUIRE(process_read_descriptor(task->tid, descriptor->fd, &info));
    REQUIRE(stat(text_label("/proc/%d/fd/%d", task->tid, descriptor->fd).text, &real) == 0);
    REQUIRE(descriptor->cloexec == !!(info.flags & O_CLOEXEC));
    if (S_ISREG(file->facts.mode) && descriptor->made) {
        REQUIRE(file->facts.key.ino == real.st_ino && file->facts.nlink == (int64_t)real.st_nlink);
        compare_locks(task, descriptor);
    }
    FOR_EACH_TASK(other, tasks) {
        FOR_EACH_DESCRIPTOR(each, other->table) {
            long order =
                syscall(SYS_kcmp, task->tid, other->tid, KCMP_FILE, descriptor->fd, each->fd);

            /* Another process may be on its way out. */
            REQUIRE(order < 0 ? other != task
                              : !order == (each->description == descriptor->description));
        }
    }
}

static struct tracer tracer;
static size_t compared;

static void compare(void *context, struct call *call)
{
    DIR *list = call->type == CALL_EXIT ? NULL : process_list(call->task->tid, "fd");

    (void)context;
    if (!list)
        return;
    for (int fd; (fd = process_next_number(&list)) >= 0;)
        REQUIRE(table_find(call->task->table, fd));
    FOR_EACH_DESCRIPTOR(each, call->task->table)
        compare_descriptor(&tracer.tasks, call->task, each);
    compared++;
}

int main(int argc, char **argv)
{
    int pair[2];

    self = "/proc/self/exe";
    REQUIRE(argc >= 3);
    state = strtoull(argv[1], NULL, 10);
    if (argc == 4) {
        if (fcntl(CHANNEL, F_GETFD) < 0)
            REQUIRE(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) == 0 && dup2(pair[0], CHANNEL) > 0 &&
                    dup2(pair[1], CHANNEL + 1) > 0);
        act((int)strtol(argv[2], NULL, 10));
        _exit(0);
    }

    struct launch launch = {(char *[]){(char *)self, argv[1], argv[2], (char *)"child", NULL},
                            {0, 1, 2},
                            .groups = GROUP_ALL};
    closefrom(FIRST);
    front_start();
    tracer = (struct tracer){.listener.after = compare, .ordered = true};
    REQUIRE(tracer_start(&tracer, &launch));
    while (tracer_is_watching(&tracer))
        tracer_step(&tracer, 1000, -1);
    REQUIRE(tracer.status == 0 && tracer.corrections == 0 && !tracer.tasks.files.files);
    printf("%zu\n", compared);
    return tracer_finish(&tracer, 0);
}
