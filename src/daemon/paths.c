#include "daemon/paths.h"

#include "base/mounts.h"
#include "base/report.h"
#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool paths_find_point(const char *given, char point[PATH_MAX])
{
    bool found = realpath(given, point);
    struct mount mount;
    struct stat info;

    if (found && mounts_find_point(point, &mount))
        report("%s: busy: %s is mounted there; unmount it (%s %s), or choose another directory",
               given, mount.type, strncmp(mount.type, "fuse", 4) == 0 ? "fusermount3 -u" : "umount",
               given);
    else if (!found || stat(point, &info) != 0)
        report("%s: %s; %s %s", given, strerror(errno),
               errno == ENOTCONN ? "remove the dead mount with: fusermount3 -u"
                                 : "the mount point must be a directory: mkdir -p",
               given);
    else if (!S_ISDIR(info.st_mode))
        report("%s: not a directory; the mount point comes last, after any image", given);
    else if (geteuid() != 0 && access(point, W_OK | X_OK) != 0)
        report("%s: %s; mount on a directory that you can write to", given, strerror(errno));
    else
        return true;
    return false;
}

static bool find_new_file(const char *given, char path[PATH_MAX])
{
    const char *name = text_last_name(given);
    char directory[PATH_MAX];

    snprintf(directory, sizeof(directory), "%.*s.", (int)(name - given), given);
    if (!*name || !realpath(directory, path))
        return false;

    size_t length = strcmp(path, "/") == 0 ? 0 : strlen(path);
    errno = ENAMETOOLONG;
    return (size_t)snprintf(path + length, PATH_MAX - length, "/%s", name) < PATH_MAX - length;
}

bool paths_find_image(const char *given, const char *point, char image[PATH_MAX])
{
    size_t length = strlen(point);
    struct stat info;

    if (stat(given, &info) != 0 && lstat(given, &info) == 0) {
        report("%s: a symbolic link that leads nowhere; give the image's own name", given);
        return false;
    }
    if (!realpath(given, image) && (errno != ENOENT || !find_new_file(given, image))) {
        report("%s: %s; an image goes in a directory that exists", given, strerror(errno));
        return false;
    }
    /* The daemon would end up waiting for itself. */
    if (strncmp(image, point, length) == 0 && image[length] == '/') {
        report("%s: the mount would hide its own image; keep the image outside %s", given, point);
        return false;
    }
    return true;
}
