#include "snapshot/loop.h"

#include "base/memory.h"
#include "base/mounts.h"
#include "base/process.h"
#include "base/text.h"
#include "snapshot/reference.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/loop.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

int *loop_list(size_t *count)
{
    int *numbers = NULL;
    glob_t found;

    *count = 0;
    if (glob("/sys/block/loop*/loop", 0, NULL, &found) != 0)
        return NULL;
    for (size_t i = 0; i < found.gl_pathc; i++)
        *APPEND(numbers, *count) =
            (int)strtol(found.gl_pathv[i] + strlen("/sys/block/loop"), NULL, 10);
    globfree(&found);
    return numbers;
}

static bool read_line(int number, const char *name, char *text, size_t size)
{
    int fd = open(text_label("/sys/block/loop%d/%s", number, name).text, O_RDONLY | O_CLOEXEC);
    bool has_text = process_reread(fd, text, size);

    if (fd >= 0)
        close(fd);
    if (has_text)
        text[strlen(text) - 1] = '\0';
    return has_text;
}

static int64_t read_number(int number, const char *name)
{
    char text[32];

    return read_line(number, name, text, sizeof(text)) ? strtoll(text, NULL, 10) : 0;
}

/* ext4 opens a file by its number alone, if the handle's generation is 0. */
static void examine_on_ext4(struct reference *reference)
{
    struct inode_key key = reference->holder.inode;
    union {
        struct file_handle handle;
        char room[sizeof(struct file_handle) + 2 * sizeof(uint32_t)];
    } by_number = {.handle = {.handle_bytes = 2 * sizeof(uint32_t), .handle_type = 1}};
    struct mount mount;

    if (!mounts_find_device(key.device, &mount) || strcmp(mount.type, "ext4") != 0)
        return;
    memcpy(by_number.room + sizeof(struct file_handle), (uint32_t[]){key.ino, 0},
           2 * sizeof(uint32_t));

    int root = mounts_open_root(key.device, O_RDONLY);
    int fd = root < 0 ? -1 : open_by_handle_at(root, &by_number.handle, O_PATH | O_CLOEXEC);
    if (fd >= 0) {
        reference_examine(reference, fd, "");
        close(fd);
    }
    if (root >= 0)
        close(root);
}

void loop_write_reference(int number, bool identify, FILE *out)
{
    struct reference reference = reference_new(HOLDER_LOOP);
    struct loop_info64 info;
    char path[PATH_MAX + 16];

    if (!read_line(number, "loop/backing_file", path, sizeof(path)))
        return;

    int fd = identify
                 ? open(text_label("/dev/loop%d", number).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC)
                 : -1;
    if (fd >= 0 && ioctl(fd, LOOP_GET_STATUS64, &info) == 0)
        reference.holder.inode = (struct inode_key){info.lo_device, info.lo_inode};
    if (fd >= 0)
        close(fd);
    /* The device is as long as its file was, but how much of that is holes cannot be seen. */
    if (read_number(number, "loop/sizelimit") == 0)
        reference.size =
            read_number(number, "loop/offset") + read_number(number, "size") * S_BLKSIZE;
    if (reference.holder.inode.ino)
        examine_on_ext4(&reference);
    /* A file can have the mark in its real name. */
    reference.deleted = path_is_marked_deleted(path) &&
                        (reference.nlink == 0 || !identify ||
                         !reference_examine(&(struct reference){0}, AT_FDCWD, path));
    reference.holder.fd = number;
    snprintf(reference.holder.process.comm, COMM_SIZE, "loop%d", number);
    reference_write(out, &reference, path, "");
}
