#include "script/run/private_tmpfs.h"

#include "script/verbs/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* Any directory will do, since only the child sees the mount. This one is always there. */
#define POINT "/proc"

static bool write_setting(const char *path, const char *text)
{
    return call_write_and_close(open(path, O_WRONLY), text, strlen(text)) >= 0;
}

static bool enter_user_namespace(void)
{
    struct label user = text_label("%u %u 1", geteuid(), geteuid());
    struct label group = text_label("%u %u 1", getegid(), getegid());

    return unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0 &&
           write_setting("/proc/self/setgroups", "deny") &&
           write_setting("/proc/self/uid_map", user.text) &&
           write_setting("/proc/self/gid_map", group.text);
}

/* Only a child enters the namespaces: the rights that it gains there would change a lesson. */
static _Noreturn void mount_and_send(const char *options, int socket)
{
    if ((unshare(CLONE_NEWNS) == 0 || enter_user_namespace()) &&
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
        mount("lastclose", POINT, "tmpfs", MS_NOSUID | MS_NODEV, options) == 0)
        message_send(socket, "", 1, open(POINT, O_PATH));
    _exit(0);
}

int private_tmpfs_open(const char *options)
{
    int sockets[2];
    int root = -1;
    char byte;

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return -1;

    pid_t child = fork();
    if (child == 0)
        mount_and_send(options, sockets[1]);
    close(sockets[1]);
    if (child > 0) {
        (void)TEMP_FAILURE_RETRY(message_receive(sockets[0], &byte, 1, &root));
        (void)TEMP_FAILURE_RETRY(waitpid(child, NULL, 0));
    }
    close(sockets[0]);
    return root;
}
