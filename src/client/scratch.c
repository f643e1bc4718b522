#include "client/scratch.h"

#include "base/memory.h"
#include "base/mounts.h"
#include "base/report.h"
#include "client/unmount.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static int reap(pid_t *child)
{
    int status = 0;

    if (*child > 0)
        (void)TEMP_FAILURE_RETRY(waitpid(*child, &status, 0));
    *child = 0;
    return status;
}

/*
 * Forks a child that Ctrl-C does not reach, and that is sent SIGTERM when we die. It starts with
 * SIGTERM blocked.
 */
static pid_t fork_dependent(void)
{
    pid_t parent = getpid();
    sigset_t all;
    sigset_t before;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &before);
    pid_t child = fork();
    if (child != 0) {
        sigprocmask(SIG_SETMASK, &before, NULL);
        return child;
    }
    setsid();
    signal(SIGTERM, SIG_DFL);
    signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != parent)
        raise(SIGTERM);
    return 0;
}

static void detach(const char *point)
{
    struct mount mount;

    if (mounts_find_point(point, &mount))
        unmount_point(point, true);
}

/* The directory holds the mount point, and perhaps an image with its log. */
static void remove_directory(const struct scratch *scratch)
{
    DIR *directory = opendir(scratch->directory);

    for (struct dirent *entry; directory && (entry = readdir(directory));)
        unlinkat(dirfd(directory), entry->d_name, 0);
    if (directory)
        closedir(directory);
    rmdir(scratch->point);
    rmdir(scratch->directory);
}

static _Noreturn void clean_up_at_end(const struct scratch *scratch)
{
    sigset_t term;
    int caught;

    closefrom(0);
    sigemptyset(&term);
    sigaddset(&term, SIGTERM);
    sigwait(&term, &caught);
    detach(scratch->point);
    remove_directory(scratch);
    _exit(0);
}

/* Prefers the lastclosefs beside this program, which is the same version. */
static _Noreturn void run_daemon(struct scratch *scratch, int ready_fd, int log_fd)
{
    char self[PATH_MAX] = "";
    char *options = must_format("%s%sready_fd=3", scratch->options, *scratch->options ? "," : "");
    char *argv[] = {(char *)"lastclosefs", (char *)"-f",   (char *)"-o", options,
                    scratch->image,        scratch->point, NULL};
    int null = open("/dev/null", O_RDWR);

    ready_fd = fcntl(ready_fd, F_DUPFD, 4);
    if (log_fd >= 0)
        dup2(log_fd, STDERR_FILENO);
    dup2(null, STDIN_FILENO);
    dup2(null, STDOUT_FILENO);
    dup2(ready_fd, 3);
    closefrom(4);
    if (readlink("/proc/self/exe", self, sizeof(self) - 1) > 0) {
        *strrchr(self, '/') = '\0';
        execv(must_format("%s/lastclosefs", self), argv);
    }
    execvp(argv[0], argv);
    report("cannot run lastclosefs: %s; install it beside lastclose", strerror(errno));
    _exit(2);
}

/* A daemon that fails says why itself. */
static bool start_daemon(struct scratch *scratch, int log_fd)
{
    int ready[2];
    char byte;

    if (pipe2(ready, O_CLOEXEC) != 0 || (scratch->daemon = fork_dependent()) < 0) {
        report("cannot start lastclosefs: %s", strerror(errno));
        return false;
    }
    if (scratch->daemon == 0)
        run_daemon(scratch, ready[1], log_fd);
    close(ready[1]);

    bool mounted = TEMP_FAILURE_RETRY(read(ready[0], &byte, 1)) == 1;
    close(ready[0]);
    if (!mounted && WIFSIGNALED(reap(&scratch->daemon)))
        report("lastclosefs was killed before it had mounted %s", scratch->point);
    return mounted;
}

const char *scratch_parent(void)
{
    const char *parent = getenv("TMPDIR");

    return parent && *parent ? parent : "/tmp";
}

static bool make_directory(struct scratch *scratch)
{
    const char *parent = scratch_parent();
    char *name = must_format("%s/lastclose.XXXXXX", parent);
    bool made = mkdtemp(name) && realpath(name, scratch->directory);
    if (!made)
        report("cannot make a directory in %s: %s; set TMPDIR to one that you can write to", parent,
               strerror(errno));
    free(name);
    return made;
}

static void take_log(int log_fd, char *log, size_t size)
{
    ssize_t length = pread(log_fd, log, size - 1, 0);

    close(log_fd);
    log[length > 0 ? length : 0] = '\0';
}

static bool make_and_mount(struct scratch *scratch, const char *options, bool with_image,
                           bool quiet)
{
    *scratch = (struct scratch){.image = "none", .log_fd = -1};
    snprintf(scratch->options, sizeof(scratch->options), "%s", options);
    if (!make_directory(scratch))
        return false;
    snprintf(scratch->point, sizeof(scratch->point), "%s/mnt", scratch->directory);
    if (with_image)
        snprintf(scratch->image, sizeof(scratch->image), "%s/image", scratch->directory);

    if (mkdir(scratch->point, 0700) != 0 || (scratch->cleaner = fork_dependent()) < 0) {
        report("cannot prepare %s: %s", scratch->point, strerror(errno));
        remove_directory(scratch);
        return false;
    }
    if (scratch->cleaner == 0)
        clean_up_at_end(scratch);
    if (quiet)
        scratch->log_fd = memfd_create("log", MFD_CLOEXEC);
    if (start_daemon(scratch, scratch->log_fd))
        return true;
    if (scratch->log_fd >= 0)
        take_log(scratch->log_fd, scratch->refusal, sizeof(scratch->refusal));
    scratch->log_fd = -1;
    scratch_unmount(scratch);
    return false;
}

bool scratch_mount(struct scratch *scratch, const char *options, bool with_image)
{
    return make_and_mount(scratch, options, with_image, false);
}

bool scratch_try_mount(struct scratch *scratch, const char *options, bool with_image)
{
    return make_and_mount(scratch, options, with_image, true);
}

void scratch_crash(struct scratch *scratch)
{
    if (scratch->daemon > 0)
        kill(scratch->daemon, SIGKILL);
    reap(&scratch->daemon);
    detach(scratch->point);
}

bool scratch_remount(struct scratch *scratch, char *log, size_t log_size)
{
    int log_fd = memfd_create("log", MFD_CLOEXEC);
    bool mounted = start_daemon(scratch, log_fd);

    take_log(log_fd, log, log_size);
    if (!mounted)
        fputs(log, stderr);
    return mounted;
}

bool scratch_unmount(struct scratch *scratch)
{
    if (scratch->daemon > 0) {
        /* In this order: a late SIGCONT would undo the stop that a leak check makes at exit. */
        kill(scratch->daemon, SIGCONT);
        kill(scratch->daemon, SIGTERM);
    }
    int status = reap(&scratch->daemon);
    if (scratch->cleaner > 0)
        kill(scratch->cleaner, SIGTERM);
    reap(&scratch->cleaner);
    if (scratch->log_fd >= 0) {
        char log[16384];

        take_log(scratch->log_fd, log, sizeof(log));
        scratch->log_fd = -1;
        fputs(log, stderr);
    }
    if (status != 0)
        report("lastclosefs on %s ended with %s %d", scratch->point,
               WIFSIGNALED(status) ? "signal" : "status",
               WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
    return status == 0;
}
