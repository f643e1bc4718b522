/* Verbs that only the engine uses, to make, measure and remove a scratch folder. */
#include "script/verbs/calls.h"

#include "base/clock.h"
#include "base/process.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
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
#define SAMPLE_BYTES (2 << 20)
#define SAMPLE_PATIENCE_NS (100 * NS_PER_MS)

static char folder[32]; /* the one that this process made, if any */

/* A filesystem that reports no size at all sets no limit. */
VERB(available, .help = NULL)
{
    struct statvfs info;

    if (fstatvfs(SUBPROCESS_TOP_FD, &info) != 0)
        return -1;
    return info.f_blocks ? (int64_t)(info.f_bavail * info.f_frsize & INT64_MAX) : INT64_MAX;
}

/* btrfs and overlays give a device number that the mount table does not have. */
VERB(mount_id, .help = NULL)
{
    char text[256];
    int fd = open(text_label("/proc/self/fdinfo/%d", SUBPROCESS_TOP_FD).text, O_RDONLY);

    if (fd < 0 || !call_finish(fd, process_reread(fd, text, sizeof(text))))
        return -1;
    return process_parse_descriptor(text).mount_id;
}

VERB(make_empty, .help = NULL)
{
    int fd = open(TEXT(0), O_WRONLY | O_CREAT, FILE_MODE);

    return fd < 0 ? -1 : close(fd);
}

/* Whether there is a name below the path that a filesystem has given to an open file. */
VERB(find_hidden, .help = NULL)
{
    FTS *tree = fts_open((char *[]){(char *)TEXT(0), NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    bool found = false;

    for (FTSENT *entry; tree && !found && (entry = fts_read(tree));)
        found = fnmatch("@(.fuse_hidden|.nfs)*", entry->fts_name, FNM_EXTMATCH) == 0;
    if (tree)
        fts_close(tree);
    return found;
}

/* Unlike stat(), this asks for no attributes afterwards. */
VERB(look_up, .help = NULL)
{
    char first;

    return readlink(TEXT(0), &first, 1);
}

VERB(make_folder, .help = NULL)
{
    char name[] = "lastclose.XXXXXX";

    if (!mkdtemp(name))
        return -1;
    memcpy(folder, name, sizeof(name));
    return call_append(reply, "", name);
}

/* A filesystem may count what was freed only at its next commit, and that at the one after. */
VERB(settle_space, .help = NULL)
{
    int fd = open(folder, O_RDONLY | O_DIRECTORY);

    return fd < 0 ? -1 : call_finish(fd, syncfs(fd) ?: syncfs(fd));
}

static int64_t used_bytes(void)
{
    struct reply ignored;

    return verb_df.call(NULL, &ignored);
}

/* Returns whether it has moved by half the sample, that way. */
static bool await_space(int64_t start, int way)
{
    int64_t deadline = clock_now_ns() + SAMPLE_PATIENCE_NS;

    while (way * (used_bytes() - start) < SAMPLE_BYTES / 2)
        if (clock_now_ns() > deadline || poll(NULL, 0, 1) != 0)
            return false;
    return true;
}

/* Writes a file of that name, closes it and deletes it. Returns how df follows: an enum
 * space_habit. */
VERB(try_space, .help = NULL)
{
    char *data = call_data(&(struct argument){.number = SAMPLE_BYTES});
    int64_t start = used_bytes();
    int fd = open(TEXT(0), O_WRONLY | O_CREAT, FILE_MODE);
    bool written = fd >= 0 && write(fd, data, SAMPLE_BYTES) == SAMPLE_BYTES && fsync(fd) == 0;

    free(data);
    written &= fd >= 0 && close(fd) == 0;

    bool grew = written && await_space(start, 1);
    if (written && !grew)
        call_settle_space(arguments, reply);

    int64_t full = used_bytes();
    if (unlink(TEXT(0)) != 0 || !written)
        return -1;
    if (full == start)
        return SPACE_NEVER_MOVES;
    if (grew && await_space(full, -1))
        return SPACE_MOVES;
    call_settle_space(arguments, reply);
    return full - used_bytes() >= SAMPLE_BYTES / 2 ? SPACE_MOVES_AT_COMMIT : SPACE_MOVES;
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
