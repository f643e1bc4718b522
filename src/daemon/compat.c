#include "daemon/compat.h"

#include <fcntl.h>
#include <unistd.h>

#define OPCODE_TMPFILE 51 /* in linux/fuse.h from 6.1 */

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
}

int compat_listing_flags(const struct fuse_in_header *request)
{
    return (int)((const struct fuse_read_in *)(request + 1))->flags;
}
