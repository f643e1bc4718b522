/* Who is running this, as the kernel sees it. Under fakeroot, getuid() and getgid() say root. */
#pragma once

#include <sys/auxv.h>
#include <sys/types.h>

static inline uid_t user_id(void)
{
    return (uid_t)getauxval(AT_UID);
}

static inline gid_t user_group_id(void)
{
    return (gid_t)getauxval(AT_GID);
}
