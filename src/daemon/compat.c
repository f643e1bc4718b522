#include "daemon/compat.h"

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

void compat_translate(struct fuse_in_header *request)
{
    if (request->opcode == OPCODE_TMPFILE)
        request->opcode = FUSE_CREATE;
}

int compat_listing_flags(const struct fuse_in_header *request)
{
    return (int)((const struct fuse_read_in *)(request + 1))->flags;
}
