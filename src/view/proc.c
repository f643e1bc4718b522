#include "view/proc.h"

#include "client/memory.h"
#include "client/process.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* The process being looked into. */
struct search {
    struct references *found;
    dev_t device;
    pid_t pid;
    int directory;
    size_t first; /* where its references start */
};

static struct reference *add(struct search *search, enum reference_kind kind, uint64_t ino)
{
    struct references *found = search->found;

    if (found->count == found->capacity) {
        found->capacity = 2 * found->capacity + 16;
        found->items = must(reallocarray(found->items, found->capacity, sizeof(*found->items)));
    }
    found->items[found->count] = (struct reference){.kind = kind, .ino = ino, .pid = search->pid};
    return &found->items[found->count++];
}

/*
 * A statx() that asks for nothing, and for no refresh, is answered from the kernel's cache. The
 * number is 0 if the mount is another user's, which tells even root no more than its device.
 */
static bool leads_to_mount(const struct search *search, const char *link, uint64_t *ino)
{
    struct statx info;

    if (statx(search->directory, link, AT_STATX_DONT_SYNC, 0, &info) != 0)
        return false;
    *ino = info.stx_ino;
    return makedev(info.stx_dev_major, info.stx_dev_minor) == search->device;
}

static int64_t field(const char *info, const char *label, int base, int64_t otherwise)
{
    const char *line = strstr(info, label);

    return line ? strtoll(line + strlen(label), NULL, base) : otherwise;
}

static void find_descriptor(struct search *search, int fd)
{
    char name[32];
    char info[256];
    uint64_t ino;

    snprintf(name, sizeof(name), "fd/%d", fd);
    if (!leads_to_mount(search, name, &ino))
        return;
    snprintf(name, sizeof(name), "fdinfo/%d", fd);
    if (!process_read(search->directory, name, info, sizeof(info)))
        return;

    struct reference *reference =
        add(search, REFERENCE_FD, ino ? ino : (uint64_t)field(info, "\nino:", 10, 0));
    reference->fd = fd;
    reference->flags = (int)field(info, "\nflags:", 8, 0);
    reference->offset = field(info, "pos:", 10, 0);
}

static void find_descriptors(struct search *search)
{
    int fd = openat(search->directory, "fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *list = fd < 0 ? NULL : must(fdopendir(fd));

    for (struct dirent *entry; list && (entry = readdir(list));)
        if (entry->d_name[0] != '.')
            find_descriptor(search, (int)strtol(entry->d_name, NULL, 10));
    if (list)
        closedir(list);
}

/* A line is "START-END PERMISSIONS OFFSET MAJOR:MINOR INODE PATH". Gives 0 for another device. */
static uint64_t mapped_inode(const char *line, dev_t device)
{
    char *rest;

    for (int i = 0; i < 3 && line; i++)
        line = strchr(line + 1, ' ');
    if (!line)
        return 0;

    unsigned major_number = strtoul(line, &rest, 16);
    unsigned minor_number = strtoul(rest + 1, &rest, 16);
    return makedev(major_number, minor_number) == device ? strtoull(rest, NULL, 10) : 0;
}

static void find_mappings(struct search *search)
{
    int fd = openat(search->directory, "maps", O_RDONLY | O_CLOEXEC);
    FILE *maps = fd < 0 ? NULL : must(fdopen(fd, "r"));
    uint64_t program = 0;
    char *line = NULL;
    size_t size;

    if (!maps)
        return;
    if (!leads_to_mount(search, "exe", &program))
        program = 0;
    while (getline(&line, &size, maps) > 0) {
        uint64_t ino = mapped_inode(line, search->device);

        if (ino)
            add(search, ino == program ? REFERENCE_EXE : REFERENCE_MAP, ino)->regions = 1;
    }
    free(line);
    fclose(maps);
}

static void find_in_process(struct search *search)
{
    char comm[COMM_SIZE + 1];
    uint64_t ino;

    find_descriptors(search);
    find_mappings(search);
    if (leads_to_mount(search, "cwd", &ino))
        add(search, REFERENCE_CWD, ino);
    if (search->found->count == search->first ||
        !process_read(search->directory, "comm", comm, sizeof(comm)))
        return;
    comm[strlen(comm) - strlen("\n")] = '\0';
    for (size_t i = search->first; i < search->found->count; i++)
        memcpy(search->found->items[i].comm, comm, sizeof(comm));
}

struct references proc_find_references(dev_t device)
{
    struct references found = {0};
    DIR *processes = opendir("/proc");

    for (struct dirent *entry; processes && (entry = readdir(processes));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

        if (pid <= 0)
            continue;

        int directory = openat(dirfd(processes), entry->d_name, O_PATH | O_DIRECTORY | O_CLOEXEC);
        if (directory < 0)
            continue;
        find_in_process(&(struct search){&found, device, pid, directory, found.count});
        close(directory);
    }
    if (processes)
        closedir(processes);
    return found;
}
