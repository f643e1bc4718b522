/*
 * holder MODE FILE: holds a file that exists in just one way, prints a line, and waits to be
 * killed. The modes are fd, map, thread, leader, flight and uring; and for a directory, cwd and
 * root.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/io_uring.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

static sem_t unshared;
static pthread_t main_thread;

static void must(bool done, const char *what)
{
    if (!done)
        err(1, "%s", what);
}

static _Noreturn void rest(bool announce)
{
    if (announce)
        must(puts("ready") >= 0 && fflush(stdout) == 0, "stdout");
    for (;;)
        pause();
}

static void *keep_own_table(void *unused)
{
    (void)unused;
    must(unshare(CLONE_FILES) == 0, "unshare");
    sem_post(&unshared);
    rest(false);
}

static void *outlive_main(void *unused)
{
    (void)unused;
    pthread_join(main_thread, NULL);
    rest(true);
}

static void send_to_ourselves(int fd)
{
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof(fd))];
    } control = {.header = {.cmsg_len = CMSG_LEN(sizeof(fd)),
                            .cmsg_level = SOL_SOCKET,
                            .cmsg_type = SCM_RIGHTS}};
    struct msghdr message = {.msg_control = &control, .msg_controllen = sizeof(control)};
    int pair[2];

    memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
    must(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) == 0 && sendmsg(pair[0], &message, 0) == 0,
         "sendmsg");
}

static void register_with_ring(int fd)
{
    long ring = syscall(SYS_io_uring_setup, 1, &(struct io_uring_params){0});

    must(ring >= 0 &&
             syscall(SYS_io_uring_register, ring, IORING_REGISTER_FILES, (int[]){-1, fd}, 2) == 0,
         "io_uring");
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: holder MODE FILE");

    const char *mode = argv[1];
    int fd = open(argv[2], O_RDONLY);
    pthread_t thread;

    must(fd >= 0, argv[2]);
    if (strcmp(mode, "fd") == 0) {
        rest(true);
    } else if (strcmp(mode, "map") == 0) {
        must(mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0) != MAP_FAILED, "mmap");
    } else if (strcmp(mode, "thread") == 0) {
        sem_init(&unshared, 0, 0);
        must(pthread_create(&thread, NULL, keep_own_table, NULL) == 0, "pthread_create");
        sem_wait(&unshared);
    } else if (strcmp(mode, "leader") == 0) {
        main_thread = pthread_self();
        must(pthread_create(&thread, NULL, outlive_main, NULL) == 0, "pthread_create");
        pthread_exit(NULL);
    } else if (strcmp(mode, "flight") == 0) {
        send_to_ourselves(fd);
    } else if (strcmp(mode, "uring") == 0) {
        register_with_ring(fd);
    } else if (strcmp(mode, "cwd") == 0) {
        must(fchdir(fd) == 0, "fchdir");
    } else if (strcmp(mode, "root") == 0) {
        must(chroot(argv[2]) == 0, "chroot");
    } else {
        errx(2, "no such mode: %s", mode);
    }
    close(fd);
    rest(true);
}
