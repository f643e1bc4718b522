#include "daemon/session.h"

#include "base/report.h"
#include "daemon/allow_root.h"
#include "daemon/loop.h"
#include "daemon/nfs_cache.h"
#include "daemon/ops.h"
#include "daemon/request.h"
#include "daemon/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define DEVICE "/dev/fuse"

static struct fuse_session *session;
static void (*on_ready)(void);
static char complaint[512]; /* the first thing that libfuse had to say */
static bool serving;
static bool failed;
static union {
    struct fuse_in_header header;
    char bytes[REQUEST_IO_MAX + FUSE_MIN_READ_BUFFER];
} buffer;

__attribute__((format(printf, 2, 0))) static void take_log(enum fuse_log_level level,
                                                           const char *format, va_list arguments)
{
    if (serving || level == FUSE_LOG_DEBUG) {
        vfprintf(stderr, format, arguments);
        return;
    }

    size_t used = strlen(complaint);
    vsnprintf(complaint + used, sizeof(complaint) - used, format, arguments);
}

static const char *libfuse_reason(const char *otherwise)
{
    const char *text = complaint + (strncmp(complaint, "fuse: ", 6) == 0 ? 6 : 0);

    complaint[strcspn(complaint, "\n")] = '\0';
    return *text ? text : otherwise;
}

static bool check_device(void)
{
    int fd = open(DEVICE, O_RDWR | O_CLOEXEC);

    if (fd >= 0)
        return close(fd) == 0;
    report("cannot open " DEVICE ": %s; %s", strerror(errno),
           errno == EACCES ? "run as root, or have root do: chmod 666 " DEVICE
                           : "try modprobe fuse, or give the container --device " DEVICE);
    return false;
}

bool session_prepare(struct options *options)
{
    struct fuse_lowlevel_ops ops = {0};

    ops_fill(&ops);
    fuse_set_log_func(take_log);
    session = fuse_session_new(&options->for_libfuse, &ops, sizeof(ops), NULL);
    if (!session) {
        report("%s; see lastclosefs --help", libfuse_reason("bad options"));
        return false;
    }
    request_init(session);
    compat_decline_synchronous_init(session);
    return check_device();
}

bool session_mount(const char *point, struct mount *mount)
{
    if (fuse_session_mount(session, point) != 0) {
        report("cannot mount on %s: %s", point,
               libfuse_reason("fusermount3, from the package fuse3, refused or is missing"));
        return false;
    }
    if (!mounts_find_point(point, mount)) {
        report("cannot find %s in /proc/self/mountinfo; is /proc mounted?", point);
        return false;
    }
    mount_entry = *mount;
    return fcntl(fuse_session_fd(session), F_SETFL, O_NONBLOCK) == 0;
}

static void refuse(const struct fuse_in_header *request, int error)
{
    struct fuse_out_header reply = {sizeof(reply), -error, request->unique};

    /* ENOENT is a request that was taken back. */
    if (write(fuse_session_fd(session), &reply, sizeof(reply)) < 0 && errno != ENOENT)
        report("cannot write to " DEVICE ": %s", strerror(errno));
}

static enum served serve_one(void)
{
    struct fuse_in_header *request = &buffer.header;

    if (read(fuse_session_fd(session), &buffer, sizeof(buffer)) < 0) {
        /* ENOENT is a request that was taken back; ENODEV and ECONNABORTED, the mount's end. */
        if (errno == EAGAIN)
            return SERVED_NOTHING;
        if (errno == EINTR || errno == ENOENT)
            return SERVED_OTHER;
        failed = errno != ENODEV && errno != ECONNABORTED;
        if (failed)
            report("cannot read " DEVICE ": %s", strerror(errno));
        return SERVED_LAST;
    }
    if (request->opcode == FUSE_INIT) {
        failed =
            !compat_serve_init(session, request, ops_init_flags()) || fuse_session_exited(session);
        if (!failed)
            on_ready();
        return failed ? SERVED_LAST : SERVED_OTHER;
    }
    compat_translate(request);

    int refusal = allow_root_refuses(request) ? EACCES : nfs_cache_is_stale(request) ? ESTALE : 0;
    if (refusal) {
        refuse(request, refusal);
        return SERVED_OTHER;
    }
    request_serve(request);
    if (fuse_session_exited(session))
        return SERVED_LAST;

    switch (request->opcode) {
    case FUSE_RELEASE:
    case FUSE_RELEASEDIR:
    case FUSE_FORGET:
    case FUSE_BATCH_FORGET:
        return SERVED_RELEASE;
    default:
        return SERVED_OTHER;
    }
}

bool session_serve(void (*ready)(void))
{
    on_ready = ready;
    serving = true;
    loop_run(fuse_session_fd(session), serve_one);
    worker_give_up_all();
    /* From here on a reply may find nobody to take it, and libfuse is not to complain. */
    fuse_session_exit(session);
    return !failed;
}

void session_end(void)
{
    if (!session)
        return;
    fuse_session_unmount(session);
    fuse_session_destroy(session);
    session = NULL;
}
