#include "daemon/compat.h"

#define OPCODE_TMPFILE 51 /* in linux/fuse.h from 6.1 */

bool compat_want(struct fuse_conn_info *connection, unsigned capability, bool wanted)
{
    wanted = wanted && (connection->capable & capability);
#ifdef HAVE_FUSE_SET_FEATURE_FLAG
    if (wanted)
        fuse_set_feature_flag(connection, capability);
    else
        fuse_unset_feature_flag(connection, capability);
#else
    connection->want = wanted ? connection->want | capability : connection->want & ~capability;
#endif
    return wanted;
}

void compat_translate(struct fuse_in_header *request)
{
    if (request->opcode == OPCODE_TMPFILE)
        request->opcode = FUSE_CREATE;
}
