#include "daemon/background.h"

#include "base/report.h"
#include "store/progress.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int to_parent = -1;

static _Noreturn void wait_for(pid_t child, int from_child)
{
    int status = 0;
    char byte;
    sigset_t keys;
    sigset_t before;

    /* The child gets these too, and must erase its progress before the shell writes a prompt. */
    sigemptyset(&keys);
    sigaddset(&keys, SIGINT);
    sigaddset(&keys, SIGQUIT);
    sigprocmask(SIG_BLOCK, &keys, &before);

    bool ready = TEMP_FAILURE_RETRY(read(from_child, &byte, 1)) == 1;
    if (!ready)
        waitpid(child, &status, 0);
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (WIFSIGNALED(status)) {
        progress_erase_line();
        report("killed before the mount was ready: %s", strsignal(WTERMSIG(status)));
    }
    _exit(ready ? 0 : 2);
}

bool background_begin(void)
{
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;

    if (child < 0) {
        report("cannot start the daemon: %s", strerror(errno));
        return false;
    }
    close(ends[child > 0 ? 1 : 0]);
    if (child > 0)
        wait_for(child, ends[0]);
    to_parent = ends[1];
    report_to_syslog();
    return true;
}

static void tell(int fd)
{
    if (fd < 0)
        return;
    if (write(fd, "\n", 1) != 1)
        report("cannot say that the mount is ready: %s", strerror(errno));
    close(fd);
}

void background_ready(int ready_fd)
{
    /* A working directory would keep some other filesystem busy. */
    if (chdir("/") != 0)
        report("cannot change to /: %s", strerror(errno));
    if (to_parent >= 0) {
        int null = open("/dev/null", O_RDWR);

        setsid();
        for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
            dup2(null, fd);
        close(null);
    }
    tell(ready_fd);
    tell(to_parent);
}

/* An inherited descriptor would keep a pipe open, a lock held or a deleted file alive. */
void background_close_inherited(int kept)
{
    DIR *open_fds = opendir("/proc/self/fd");

    if (!open_fds)
        return;
    for (struct dirent *entry; (entry = readdir(open_fds));) {
        int fd = (int)strtol(entry->d_name, NULL, 10);

        /* Our own are all close-on-exec; one that was inherited cannot be. */
        if (fd > STDERR_FILENO && fd != kept && !(fcntl(fd, F_GETFD) & FD_CLOEXEC))
            close(fd);
    }
    closedir(open_fds);
}
