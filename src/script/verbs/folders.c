/* Verbs that only the engine uses, to make, measure and remove a scratch folder. */
#include "script/verbs/calls.h"

#include "base/clock.h"

#include <errno.h>
#include <fts.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define GROUP verb_group_folders
struct verb_group GROUP = {.title = NULL};

#define REMOVAL_PATIENCE_NS NS_PER_S
#define REMOVAL_RETRY_MS 5

static char folder[32]; /* the one that this process made, if any */

/* A filesystem that reports no size at all sets no limit. */
VERB(available, .help = NULL)
{
    struct statvfs info;

    if (fstatvfs(SUBPROCESS_TOP_FD, &info) != 0)
        return -1;
    return info.f_blocks ? (int64_t)(info.f_bavail * info.f_frsize & INT64_MAX) : INT64_MAX;
}

VERB(device, .help = NULL)
{
    struct stat info;

    return fstat(SUBPROCESS_TOP_FD, &info) != 0 ? -1 : (int64_t)info.st_dev;
}

VERB(make_folder, .help = NULL)
{
    char name[] = "lastclose.XXXXXX";

    if (!mkdtemp(name))
        return -1;
    memcpy(folder, name, sizeof(name));
    return call_append(reply, "", name);
}

/* Returns 0, or the first errno. */
static int remove_once(const char *path)
{
    FTS *tree = fts_open((char *[]){(char *)path, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    int error = 0;

    if (!tree)
        return errno;
    for (FTSENT *entry; (entry = fts_read(tree));) {
        bool directory = entry->fts_info == FTS_DP || entry->fts_info == FTS_DNR;

        if (entry->fts_info == FTS_D) {
            if ((entry->fts_statp->st_mode & S_IRWXU) != S_IRWXU)
                chmod(entry->fts_path, S_IRWXU);
        } else if ((directory ? rmdir : unlink)(entry->fts_path) != 0 && errno != ENOENT &&
                   !error) {
            error = errno;
        }
    }
    fts_close(tree);
    return error;
}

/* A filesystem that hides open files takes a moment to drop them after their last close. */
static int64_t remove_tree(const char *path)
{
    int64_t deadline = clock_now_ns() + REMOVAL_PATIENCE_NS;
    int error;

    while ((error = remove_once(path)) != 0 && error != ENOTCONN && clock_now_ns() < deadline)
        poll(NULL, 0, REMOVAL_RETRY_MS);
    errno = error;
    return error ? -1 : 0;
}

VERB(remove_tree, .help = NULL)
{
    return remove_tree(TEXT(0));
}

/* Every subprocess calls this when lastclose has gone, so even SIGKILL leaves no folder. */
VERB(remove_folder, .help = NULL)
{
    int64_t result = *folder ? remove_tree(folder) : 0;

    *folder = '\0';
    return result;
}
