/* races settle|replace|purge|flood: loops in the working directory that a shell is too slow for. */
#include "support.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>

static const char block[4096] = "data";

static int make_orphan(void)
{
    int fd = open("f", O_RDWR | O_CREAT | O_EXCL, 0600);

    REQUIRE(fd >= 0 && write(fd, block, sizeof(block)) == sizeof(block) && unlink("f") == 0);
    return fd;
}

static void *make_mapped_orphan(void)
{
    int fd = make_orphan();
    void *map = mmap(NULL, sizeof(block), PROT_READ, MAP_SHARED, fd, 0);

    REQUIRE(map != MAP_FAILED && close(fd) == 0);
    return map;
}

static void settle(void)
{
    for (int i = 0; i < 1500; i++) {
        REQUIRE(close(make_orphan()) == 0);
        REQUIRE(used_bytes(".") == 0);
    }
    for (int i = 0; i < 200; i++) {
        void *map = make_mapped_orphan();

        REQUIRE(used_bytes(".") == sizeof(block));
        REQUIRE(munmap(map, sizeof(block)) == 0);
        REQUIRE(used_bytes(".") == 0);
    }
    for (int i = 0; i < 4; i++) {
        pid_t child = fork();

        for (int j = 0; child == 0 && j < 500; j++)
            make_mapped_orphan();
        if (child == 0)
            _exit(0);
        REQUIRE(succeeds(child));
        REQUIRE(used_bytes(".") == 0);
    }
}

static void publish(void)
{
    int fd = creat("draft", 0600);

    REQUIRE(write(fd, block, sizeof(block)) == sizeof(block) && close(fd) == 0);
    REQUIRE(rename("draft", "f") == 0);
}

static _Noreturn void keep_reading(void)
{
    char copy[2 * sizeof(block)];

    for (int i = 0; i < 2000; i++) {
        int fd = open("f", O_RDONLY);

        REQUIRE(fd >= 0 && read(fd, copy, sizeof(copy)) == sizeof(block) && close(fd) == 0);
        REQUIRE(memcmp(copy, block, sizeof(block)) == 0);
    }
    _exit(0);
}

static void replace(void)
{
    int readers = 0;
    int status;

    publish();
    for (; readers < 3; readers++)
        if (fork() == 0)
            keep_reading();
    while (readers > 0) {
        publish();
        if (waitpid(-1, &status, WNOHANG) > 0) {
            REQUIRE(status == 0);
            readers--;
        }
    }
}

static void purge(void)
{
    int left = 0;

    for (; left < 2000; left++) {
        char name[64];

        snprintf(name, sizeof(name), "%050d", left);
        REQUIRE(close(creat(name, 0600)) == 0);
    }

    DIR *directory = opendir(".");
    REQUIRE(directory);
    for (struct dirent *entry; (entry = readdir(directory));)
        left -= entry->d_name[0] != '.' && unlink(entry->d_name) == 0;
    closedir(directory);
    REQUIRE(left == 0);
}

/* More events than the daemon keeps for a tracer. Each has the path, so a long one needs fewer. */
static void flood(void)
{
    char name[251];

    snprintf(name, sizeof(name), "%0250d", 0);
    for (int i = 0; i < 14; i++)
        REQUIRE(mkdir(name, 0700) == 0 && chdir(name) == 0);
    for (int i = 0; i < 1200; i++)
        REQUIRE(close(open("f", O_RDONLY | O_CREAT, 0600)) == 0);
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 2);
    if (strcmp(argv[1], "settle") == 0)
        settle();
    else if (strcmp(argv[1], "replace") == 0)
        replace();
    else if (strcmp(argv[1], "flood") == 0)
        flood();
    else
        purge();
    return 0;
}
