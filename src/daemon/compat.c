#include "daemon/compat.h"

#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define OPCODE_TMPFILE 51 /* in linux/fuse.h from 6.1 */
#define OPCODE_STATX 52   /* from 6.6 */
#define WAS_STATX 1       /* in the unused field of a getattr */

struct statx_reply {
    uint64_t valid_seconds;
    uint64_t unused[3];
    struct statx info;
};

void compat_want_only(struct fuse_conn_info *connection, uint64_t capabilities)
{
#ifdef HAVE_FUSE_SET_FEATURE_FLAG
    for (uint64_t capability = 1; capability; capability <<= 1) {
        if (capabilities & capability)
            fuse_set_feature_flag(connection, capability);
        else
            fuse_unset_feature_flag(connection, capability);
    }
#else
    connection->want = capabilities & connection->capable;
#endif
}

void compat_decline_synchronous_init(struct fuse_session *session)
{
#ifdef HAVE_FUSE_SESSION_SET_SYNC_INIT
    fuse_session_set_sync_init(session, false);
#else
    (void)session;
#endif
}

/* libfuse replies to the session's descriptor, so for that moment it is a pipe. */
bool compat_serve_init(struct fuse_session *session, struct fuse_in_header *request, uint32_t flags)
{
    struct {
        struct fuse_out_header header;
        struct fuse_init_out init;
    } reply = {0};
    int device = fuse_session_fd(session);
    int saved = fcntl(device, F_DUPFD_CLOEXEC, 0);
    int ends[2] = {-1, -1};
    ssize_t size = -1;

    if (saved >= 0 && pipe2(ends, O_CLOEXEC | O_NONBLOCK) == 0 &&
        dup3(ends[1], device, O_CLOEXEC) >= 0) {
        fuse_session_process_buf(session, &(struct fuse_buf){.mem = request, .size = request->len});
        if (dup3(saved, device, O_CLOEXEC) >= 0)
            size = read(ends[0], &reply, sizeof(reply));
    }
    close(saved);
    close(ends[0]);
    close(ends[1]);
    reply.init.flags |= flags & ((const struct fuse_init_in *)(request + 1))->flags;
    return size > 0 && write(device, &reply, size) == size;
}

void compat_translate(struct fuse_in_header *request)
{
    if (request->opcode == OPCODE_TMPFILE)
        request->opcode = FUSE_CREATE;
    if (request->opcode == OPCODE_STATX) {
        request->opcode = FUSE_GETATTR;
        ((struct fuse_getattr_in *)(request + 1))->dummy = WAS_STATX;
    }
}

bool compat_was_statx(const struct fuse_in_header *request)
{
    return request->opcode == FUSE_GETATTR &&
           ((const struct fuse_getattr_in *)(request + 1))->dummy == WAS_STATX;
}

static struct statx_timestamp timestamp(struct timespec time)
{
    return (struct statx_timestamp){.tv_sec = time.tv_sec, .tv_nsec = time.tv_nsec};
}

void compat_reply_statx(fuse_req_t request, const struct stat *info, struct timespec birth,
                        double seconds)
{
    struct statx_reply reply = {.valid_seconds = (uint64_t)seconds};

    reply.info = (struct statx){
        .stx_mask = STATX_BASIC_STATS | (birth.tv_sec ? STATX_BTIME : 0),
        .stx_blksize = info->st_blksize,
        .stx_nlink = info->st_nlink,
        .stx_uid = info->st_uid,
        .stx_gid = info->st_gid,
        .stx_mode = info->st_mode,
        .stx_ino = info->st_ino,
        .stx_size = info->st_size,
        .stx_blocks = info->st_blocks,
        .stx_atime = timestamp(info->st_atim),
        .stx_btime = timestamp(birth),
        .stx_ctime = timestamp(info->st_ctim),
        .stx_mtime = timestamp(info->st_mtim),
        .stx_rdev_major = major(info->st_rdev),
        .stx_rdev_minor = minor(info->st_rdev),
    };
    fuse_reply_buf(request, (const char *)&reply, sizeof(reply));
}

int compat_listing_flags(const struct fuse_in_header *request)
{
    return (int)((const struct fuse_read_in *)(request + 1))->flags;
}
