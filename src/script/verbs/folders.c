/* The calls of the helper: the subprocess that makes, measures and removes a scratch folder. */
#include "script/verbs/calls.h"

#include "base/clock.h"
#include "base/text.h"
#include "script/run/subprocess.h"

#include <errno.h>
#include <fts.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define REMOVAL_PATIENCE_NS NS_PER_S
#define REMOVAL_RETRY_MS 5

static char folder[32]; /* the one that this process made, if any */

static int64_t give_bytes(int64_t bytes, struct reply *reply)
{
    struct label round = text_bytes(bytes);

    snprintf(reply->text, sizeof(reply->text), strchr(round.text, '.') ? "%s (%lld)" : "%s",
             round.text, (long long)bytes);
    return bytes;
}

CALL(call_df)
{
    struct statvfs info;

    if (fstatvfs(SUBPROCESS_TOP_FD, &info) != 0)
        return -1;
    return give_bytes((int64_t)((info.f_blocks - info.f_bfree) * info.f_frsize & INT64_MAX), reply);
}

/* A filesystem that reports no size at all sets no limit. */
CALL(call_available)
{
    struct statvfs info;

    if (fstatvfs(SUBPROCESS_TOP_FD, &info) != 0)
        return -1;
    return info.f_blocks ? (int64_t)(info.f_bavail * info.f_frsize & INT64_MAX) : INT64_MAX;
}

CALL(call_device)
{
    struct stat info;

    return fstat(SUBPROCESS_TOP_FD, &info) != 0 ? -1 : (int64_t)info.st_dev;
}

static FTS *walk(const char *path)
{
    return fts_open((char *[]){(char *)path, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
}

/* Each name of a file counts for its share, so hard links add up to the file once. */
CALL(call_du)
{
    FTS *tree = walk(TEXT(0));
    double bytes = 0;

    if (!tree)
        return -1;
    for (FTSENT *entry; (entry = fts_read(tree));)
        if (entry->fts_info == FTS_F && entry->fts_statp->st_nlink > 0)
            bytes +=
                512.0 * (double)entry->fts_statp->st_blocks / (double)entry->fts_statp->st_nlink;
    fts_close(tree);
    return give_bytes(((int64_t)bytes + 256) / 512 * 512, reply);
}

CALL(call_make_folder)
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
    FTS *tree = walk(path);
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

CALL(call_remove_tree)
{
    return remove_tree(TEXT(0));
}

/* Every subprocess calls this when lastclose has gone, so even SIGKILL leaves no folder. */
CALL(call_remove_folder)
{
    int64_t result = *folder ? remove_tree(folder) : 0;

    *folder = '\0';
    return result;
}
