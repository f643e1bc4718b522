/*
 * holder MODE FILE: holds a file that exists in just one way, prints a line, and waits to be
 * killed. The modes are fd, map, thread, leader, flight and uring; and for a directory, cwd and
 * root.
 */
#include "support.h"

#include <err.h>
#include <fcntl.h>
#include <linux/io_uring.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>

static sem_t unshared;
static pthread_t main_thread;

static _Noreturn void rest(bool announce)
{
    if (announce)
        REQUIRE(puts("ready") >= 0 && fflush(stdout) == 0);
    for (;;)
        pause();
}

static void *keep_own_table(void *unused)
{
    (void)unused;
    REQUIRE(unshare(CLONE_FILES) == 0);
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
    REQUIRE(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) == 0 && sendmsg(pair[0], &message, 0) == 0);
}

static void register_with_ring(int fd)
{
    long ring = syscall(SYS_io_uring_setup, 1, &(struct io_uring_params){0});

    REQUIRE(ring >= 0 &&
            syscall(SYS_io_uring_register, ring, IORING_REGISTER_FILES, (int[]){-1, fd}, 2) == 0);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: holder MODE FILE");

    const char *mode = argv[1];
    int fd = open(argv[2], O_RDONLY);
    pthread_t thread;

    REQUIRE(fd >= 0);
    if (strcmp(mode, "fd") == 0) {
        rest(true);
    } else if (strcmp(mode, "map") == 0) {
        REQUIRE(mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0) != MAP_FAILED);
    } else if (strcmp(mode, "thread") == 0) {
        sem_init(&unshared, 0, 0);
        REQUIRE(pthread_create(&thread, NULL, keep_own_table, NULL) == 0);
        sem_wait(&unshared);
    } else if (strcmp(mode, "leader") == 0) {
        main_thread = pthread_self();
        REQUIRE(pthread_create(&thread, NULL, outlive_main, NULL) == 0);
        pthread_exit(NULL);
    } else if (strcmp(mode, "flight") == 0) {
        send_to_ourselves(fd);
    } else if (strcmp(mode, "uring") == 0) {
        register_with_ring(fd);
    } else if (strcmp(mode, "cwd") == 0) {
        REQUIRE(fchdir(fd) == 0);
    } else if (strcmp(mode, "root") == 0) {
        REQUIRE(chroot(argv[2]) == 0);
    } else {
        errx(2, "no such mode: %s", mode);
    }
    close(fd);
    rest(true);
}
