/*
 * Makes awkward calls in the working directory, and prints the result of each. What it prints on
 * tmpfs is what it must print on the mount.
 */
#include "support.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/xattr.h>

#define SHOW(call) show(#call, (errno = 0, (long long)(call)))

static char big[70000];

static void show(const char *call, long long result)
{
    if (result == -1)
        printf("%s: %s\n", call, strerrorname_np(errno));
    else
        printf("%s: %lld\n", call, result);
}

static struct stat stat_of(const char *path)
{
    struct stat info;

    REQUIRE(lstat(path, &info) == 0);
    return info;
}

static const char *name_of_length(size_t length)
{
    memset(big, 'n', length);
    big[length] = '\0';
    return big;
}

static void names(void)
{
    SHOW(mkdir(name_of_length(255), 0755));
    SHOW(rmdir(name_of_length(255)));
    SHOW(mkdir(name_of_length(256), 0755));
    SHOW(access(name_of_length(256), F_OK));
    SHOW(symlink(name_of_length(4095), "long"));
    SHOW(readlink("long", big, sizeof(big)));
    SHOW(symlink(name_of_length(4096), "longer"));
    SHOW(rename("long", name_of_length(256)));
    SHOW(link("long", name_of_length(256)));
    SHOW(mkfifo("fifo", 0600));
    SHOW(stat_of("fifo").st_mode);
    SHOW(bind(socket(AF_UNIX, SOCK_STREAM, 0),
              (struct sockaddr *)&(struct sockaddr_un){AF_UNIX, "socket"},
              sizeof(struct sockaddr_un)));
    SHOW(stat_of("socket").st_mode);
}

static void renames(void)
{
    REQUIRE(mkdir("a", 0755) == 0 && mkdir("a/b", 0755) == 0 && mkdir("c", 0755) == 0);
    REQUIRE(close(creat("x", 0600)) == 0 && link("x", "y") == 0);
    SHOW(rename("x", "y"));
    SHOW(stat_of("x").st_nlink);
    SHOW(renameat2(AT_FDCWD, "x", AT_FDCWD, "fifo", RENAME_NOREPLACE));
    SHOW(renameat2(AT_FDCWD, "x", AT_FDCWD, "absent", RENAME_EXCHANGE));
    SHOW(renameat2(AT_FDCWD, "x", AT_FDCWD, "a/b", RENAME_EXCHANGE));
    SHOW(stat_of("a").st_nlink);
    SHOW(stat_of("x").st_mode);
    SHOW(stat_of("a/b").st_mode);
    SHOW(rename("c", "a"));
    SHOW(rename("a", "c"));
    SHOW(rename("c", "c/inside"));
    SHOW(rmdir("c"));
    SHOW(stat_of(".").st_nlink);
}

static void offsets(void)
{
    int fd = open("sparse", O_RDWR | O_CREAT, 0600);

    SHOW(pwrite(fd, "x", 1, INT64_C(1) << 40));
    SHOW(stat_of("sparse").st_blocks);
    SHOW(lseek(fd, 0, SEEK_DATA));
    SHOW(lseek(fd, INT64_C(1) << 40, SEEK_HOLE));
    SHOW(lseek(fd, INT64_C(1) << 41, SEEK_DATA));
    SHOW(pwrite(fd, "x", 1, INT64_MAX));
    SHOW(pwrite(fd, "xy", 2, INT64_MAX - 1));
    SHOW(ftruncate(fd, INT64_MAX));
    SHOW(pread(fd, big, 10, INT64_MAX - 20));
    SHOW(ftruncate(fd, -1));
    SHOW(fallocate(fd, 0, INT64_MAX - 10, 100));
    SHOW(ftruncate(fd, 0));
    SHOW(fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, 16384));
    SHOW(stat_of("sparse").st_size);
    SHOW(stat_of("sparse").st_blocks);
    SHOW(pwrite(fd, name_of_length(20000), 20000, 0));
    SHOW(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 100, 10000));
    SHOW(stat_of("sparse").st_blocks);
    SHOW(lseek(fd, 0, SEEK_HOLE));
    SHOW(pread(fd, big, 20000, 0));
    SHOW(strlen(big));
    SHOW(big[10099] + big[10100]);
    SHOW(fallocate(fd, FALLOC_FL_COLLAPSE_RANGE, 0, 4096));
    SHOW(ftruncate(fd, 50) + ftruncate(fd, 5000) + pread(fd, big, 5000, 0));
    SHOW(strlen(big));
}

static void mappings(void)
{
    int fd = open(".", O_RDWR | O_TMPFILE, 0600);
    char path[32];

    SHOW(ftruncate(fd, 8192));

    char *map = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    REQUIRE(map != MAP_FAILED);
    map[5000] = 7;
    SHOW(munmap(map, 8192) + fsync(fd) + pread(fd, big, 1, 5000));
    SHOW(big[0]);
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    SHOW(linkat(AT_FDCWD, path, AT_FDCWD, "named", AT_SYMLINK_FOLLOW));
    SHOW(stat_of("named").st_nlink);
    SHOW(stat_of("named").st_blocks);
}

static void attributes(void)
{
    const struct timespec times[] = {{-86400, 1}, {INT64_C(1) << 33, 999999999}};

    SHOW(utimensat(AT_FDCWD, "y", times, 0));
    SHOW(stat_of("y").st_atim.tv_sec + stat_of("y").st_atim.tv_nsec);
    SHOW(stat_of("y").st_mtim.tv_sec + stat_of("y").st_mtim.tv_nsec);
    SHOW(access("y", X_OK));
    SHOW(access("y", R_OK | W_OK));
    SHOW(execl("y", "y", (char *)NULL));
    SHOW(mkdir("shared", 0755) + chmod("shared", 03775) + mkdir("shared/below", 0755));
    SHOW(stat_of("shared/below").st_mode);
}

static void extended_attributes(void)
{
    char name[300] = "user.";

    SHOW(setxattr("y", "user.a", "value", 5, XATTR_REPLACE));
    SHOW(setxattr("y", "user.a", "value", 5, XATTR_CREATE));
    SHOW(setxattr("y", "user.a", "value", 5, XATTR_CREATE));
    SHOW(getxattr("y", "user.a", NULL, 0));
    SHOW(getxattr("y", "user.a", big, 2));
    SHOW(listxattr("y", big, 2));
    SHOW(setxattr("y", "user.big", big, 65536, 0));
    SHOW(setxattr("y", "user.big", big, 65537, 0));
    SHOW(setxattr("y", "user.", "", 0, 0));
    SHOW(setxattr("y", "strange.a", "", 0, 0));
    SHOW(setxattr("fifo", "user.a", "", 0, 0));
    memset(name + 5, 'n', 251);
    SHOW(setxattr("y", name, "", 0, 0));
    SHOW(removexattr("y", "user.a"));
    SHOW(removexattr("y", "user.a"));
}

int main(int argc, char **argv)
{
    umask(022);
    names();
    renames();
    offsets();
    mappings();
    attributes();
    if (argc == 2 && strcmp(argv[1], "--xattr") == 0)
        extended_attributes();
    return 0;
}
