#include "base/mounts.h"

#include "base/text.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

void mounts_unescape(char *to, size_t size, const char *field)
{
    size_t used = 0;

    for (; *field && used + 1 < size; used++) {
        if (*field == '\\' && strspn(field + 1, "01234567") >= 3) {
            to[used] = (char)strtol((char[]){field[1], field[2], field[3], '\0'}, NULL, 8);
            field += 4;
        } else {
            to[used] = *field++;
        }
    }
    to[used] = '\0';
}

/* ID PARENT MAJOR:MINOR ROOT POINT OPTIONS [TAG...] - TYPE SOURCE OPTIONS: see proc(5). */
static bool parse_line(char *line, struct mount *mount)
{
    char *tail = strstr(line, " - ");
    unsigned major_number;
    unsigned minor_number;
    int point_at = 0;

    if (!tail || sscanf(line, "%d %d %u:%u %*s %n", &mount->id, &mount->parent, &major_number,
                        &minor_number, &point_at) != 4)
        return false;
    mount->device = makedev(major_number, minor_number);
    mount->of_deleted = memmem(line, point_at, "//deleted ", strlen("//deleted "));
    line += point_at;
    tail += strlen(" - ");
    mounts_unescape(mount->point, sizeof(mount->point), strsep(&line, " "));
    mounts_unescape(mount->type, sizeof(mount->type), strsep(&tail, " "));
    mounts_unescape(mount->source, sizeof(mount->source), tail ? strsep(&tail, " ") : "");

    const char *owner = tail ? strstr(tail, ",user_id=") : NULL;
    mount->owner = owner ? strtoul(owner + strlen(",user_id="), NULL, 10) : 0;

    char *upper = tail ? strstr(tail, ",upperdir=") : NULL;
    upper = upper ? upper + strlen(",upperdir=") : NULL;
    mounts_unescape(mount->upper, sizeof(mount->upper), upper ? strsep(&upper, ",\n") : "");
    return true;
}

bool mounts_find_in(pid_t pid, bool (*fits)(const struct mount *, const void *), const void *key,
                    struct mount *found)
{
    FILE *table =
        fopen(pid ? text_label("/proc/%d/mountinfo", pid).text : "/proc/self/mountinfo", "re");
    struct mount mount;
    char *line = NULL;
    size_t size = 0;
    bool any = false;

    if (!table)
        return false;
    while (getline(&line, &size, table) > 0) {
        if (parse_line(line, &mount) && fits(&mount, key)) {
            *found = mount;
            any = true;
        }
    }
    free(line);
    fclose(table);
    return any;
}

bool mounts_find(bool (*fits)(const struct mount *, const void *), const void *key,
                 struct mount *found)
{
    return mounts_find_in(0, fits, key, found);
}

static bool has_id(const struct mount *mount, const void *id)
{
    return mount->id == *(const int *)id;
}

bool mounts_find_id(pid_t pid, int id, struct mount *found)
{
    return mounts_find_in(pid, has_id, &id, found);
}

static bool has_device(const struct mount *mount, const void *device)
{
    return mount->device == *(const dev_t *)device;
}

static bool has_point(const struct mount *mount, const void *path)
{
    return strcmp(mount->point, path) == 0;
}

struct path_search {
    const char *path;
    size_t longest;
};

static bool holds_path(const struct mount *mount, const void *context)
{
    struct path_search *search = *(struct path_search *const *)context;
    size_t length = strcmp(mount->point, "/") == 0 ? 0 : strlen(mount->point);
    bool holds = length >= search->longest && strncmp(search->path, mount->point, length) == 0 &&
                 (search->path[length] == '/' || !search->path[length]);

    if (holds)
        search->longest = length;
    return holds;
}

bool mounts_find_path(pid_t pid, const char *path, struct mount *found)
{
    struct path_search *search = &(struct path_search){path, 0};

    return mounts_find_in(pid, holds_path, &search, found);
}

bool mounts_find_device(dev_t device, struct mount *found)
{
    return mounts_find(has_device, &device, found);
}

bool mounts_find_point(const char *canonical_path, struct mount *found)
{
    return mounts_find(has_point, canonical_path, found);
}

int mounts_open_root(dev_t device, int flags)
{
    struct mount mount;
    struct statx info;
    int fd = mounts_find_device(device, &mount) ? open(mount.point, flags | O_DIRECTORY | O_CLOEXEC)
                                                : -1;

    if (fd < 0 || (statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, 0, &info) == 0 &&
                   makedev(info.stx_dev_major, info.stx_dev_minor) == device))
        return fd;
    close(fd);
    return -1;
}
