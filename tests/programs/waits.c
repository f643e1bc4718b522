/* waits WAY: a program that waits in that way, for ever or for half a second. A test reads the
 * comments. */
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define WHILE_US 500000

static int ends[2];
static char bytes[1 << 20];

static void *read_to_end(void *unused)
{
    while (read(ends[0], bytes, 1) > 0)
        ;
    return unused;
}

static void start_reader(void)
{
    if (fork() == 0) {
        close(ends[1]);
        _exit(read_to_end(NULL) != NULL);
    }
}

static void lock_both(const char *first, const char *second, int from, int to)
{
    int one = open(first, O_RDWR | O_CREAT, 0600); /* the lock's file */
    char byte;

    flock(one, LOCK_EX);
    if (write(to, "", 1) == 1 && read(from, &byte, 1) == 1)
        flock(open(second, O_RDWR | O_CREAT, 0600), LOCK_EX);
}

/* As with sort: the answer would come after end of file. */
static void ask_and_wait(const int *back)
{
    if (fork() == 0) {
        close(ends[1]);
        dup2(back[1], STDOUT_FILENO); /* the answer's way */
        close(back[1]);
        _exit(read_to_end(NULL) != NULL);
    }
    close(back[1]);
    _exit(write(ends[1], "?", 1) != 1 || read(back[0], bytes, 1) != 1);
}

static void wake(int number)
{
    _exit(number != SIGALRM);
}

static void hang(const char *way)
{
    pthread_t thread;
    int back[2];

    if (strcmp(way, "parent") == 0) {
        start_reader();
    } else if (strcmp(way, "child") == 0 && fork() == 0) {
        read_to_end(NULL);
    } else if (strcmp(way, "child") == 0) {
        close(ends[1]);
    } else if (strcmp(way, "full") == 0 && fork() == 0) {
        close(ends[0]);
        _exit(write(ends[1], bytes, sizeof(bytes)) < 0);
    } else if (strcmp(way, "poll") == 0) {
        poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, -1);
    } else if (strcmp(way, "thread") == 0) {
        pthread_create(&thread, NULL, read_to_end, NULL);
        pthread_join(thread, NULL);
    } else if (strcmp(way, "circle") == 0 && pipe(back) == 0) {
        ask_and_wait(back);
    } else if (strcmp(way, "writer") == 0) {
        _exit(write(ends[1], bytes, sizeof(bytes)) < 0);
    } else if (strcmp(way, "locks") == 0 && pipe(back) == 0) {
        if (fork() == 0)
            lock_both("a", "b", ends[0], back[1]);
        lock_both("b", "a", back[0], ends[1]);
    }
}

static void go_on(const char *way)
{
    struct timeval limit = {.tv_usec = WHILE_US};
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};

    if (strcmp(way, "sleep") == 0) {
        start_reader();
        usleep(WHILE_US);
        close(ends[1]);
    } else if (strcmp(way, "timer") == 0) {
        signal(SIGALRM, wake);
        setitimer(ITIMER_REAL, &(struct itimerval){.it_value = limit}, NULL);
        if (fork() == 0 && close(ends[1]) == 0)
            _exit(read_to_end(NULL) != NULL);
    } else if (strcmp(way, "limit") == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0) {
        setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
        read_to_end(NULL);
    } else if (strcmp(way, "network") == 0) {
        ends[0] = socket(AF_INET, SOCK_DGRAM, 0);
        setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
        if (bind(ends[0], (struct sockaddr *)&address, sizeof(address)) == 0)
            read_to_end(NULL);
    }
}

int main(int argc, char **argv)
{
    if (argc != 2 || pipe(ends) != 0) /* the pipe */
        return 2;
    hang(argv[1]);
    go_on(argv[1]);
    while (wait(NULL) > 0)
        ;
    return 0;
}
