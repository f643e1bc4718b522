#include "audit/mapped_use.h"

#include "base/process.h"
#include "base/text.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REFERENCED "Referenced:"
#define CLEAR_FILE_PAGES "3"

/* Of a line that begins a mapping: its inode if that is deleted, and otherwise 0. */
static uint64_t deleted_inode(const char *line)
{
    const char *field = strstr(line, " (deleted)\n") ? line : NULL;

    for (int i = 0; i < 4 && field; i++)
        field = strchr(field + 1, ' ');
    return field ? strtoull(field, NULL, 10) : 0;
}

void mapped_use_take(pid_t pid, void (*take)(void *context, uint64_t ino), void *context)
{
    int fd = process_open(pid, "smaps");
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    char *line = NULL;
    size_t size;
    uint64_t ino = 0;

    if (!file)
        return;
    while (getline(&line, &size, file) > 0) {
        if (strchr("0123456789abcdef", *line))
            ino = deleted_inode(line);
        else if (ino && strncmp(line, REFERENCED, strlen(REFERENCED)) == 0 &&
                 strtoull(line + strlen(REFERENCED), NULL, 10) > 0)
            take(context, ino);
    }
    free(line);
    fclose(file);
    fd = open(text_label("/proc/%d/clear_refs", pid).text, O_WRONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)!write(fd, CLEAR_FILE_PAGES, 1);
        close(fd);
    }
}
