#include "snapshot/cgroup.h"

#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#define HEX "0123456789abcdef"
#define ID_DIGITS 64 /* Docker, Podman, containerd and CRI-O all have this many in the name */
#define ID_SHOWN 12

/* Returns whether it names a container, whose own services are then of no interest. */
static int describe_part(const char *part, const char *above, char *words, size_t size)
{
    for (const char *id = part; *id; id++)
        if (strspn(id, HEX) == ID_DIGITS && !strstr(part, "conmon"))
            return snprintf(words, size, "container %.*s", ID_SHOWN, id);
    if (fnmatch("lxc.payload.?*", part, 0) == 0)
        return snprintf(words, size, "container %s", part + strlen("lxc.payload."));
    if (fnmatch("machine-?*.scope", part, 0) == 0 || strcmp(above, "lxc") == 0 ||
        strcmp(above, "docker") == 0)
        return snprintf(words, size, "container %s", part);
    if (fnmatch("?*.service", part, 0) == 0 && fnmatch("user@*", part, 0) != 0)
        snprintf(words, size, "service %s", part);
    return 0;
}

void cgroup_describe(const char *text, char *words, size_t size)
{
    char copy[4096];
    const char *above = "";

    *words = '\0';
    snprintf(copy, sizeof(copy), "%s", text);
    for (char *rest = copy, *part; (part = strsep(&rest, "/\n")); above = part)
        if (describe_part(part, above, words, size))
            return;
}
