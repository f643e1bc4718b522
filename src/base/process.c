#include "base/process.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TEXT_BYTES 8192

bool process_read(int directory, const char *name, char *text, size_t size)
{
    int fd = openat(directory, name, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);

    if (fd >= 0)
        close(fd);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

static const char *read_file(pid_t pid, const char *name, char text[TEXT_BYTES])
{
    char path[64];

    snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
    process_read(AT_FDCWD, path, text, TEXT_BYTES);
    return text;
}

/* Unlike stat, status takes no lock that an exec could hold while it waits for a flush. */
static const char *status_field(pid_t pid, const char *label, char text[TEXT_BYTES])
{
    const char *line = strstr(read_file(pid, "status", text), label);

    return line ? line + strlen(label) : "";
}

int64_t process_sleeps(pid_t pid)
{
    char text[TEXT_BYTES];
    int64_t sleeps = strtoll(status_field(pid, "\nvoluntary_ctxt_switches:", text), NULL, 10);

    return strstr(text, "\nState:\tS") ? sleeps : -1;
}

bool process_is_stopped(pid_t pid)
{
    char text[TEXT_BYTES];
    char state = *status_field(pid, "\nState:\t", text);

    return state == 'T' || state == 't';
}

bool process_catches(pid_t pid, int signal)
{
    char text[TEXT_BYTES];

    return strtoull(status_field(pid, "\nSigCgt:", text), NULL, 16) >> (signal - 1) & 1;
}

int process_exit_status(pid_t pid)
{
    char text[TEXT_BYTES];
    const char *last = strrchr(read_file(pid, "stat", text), ' ');

    return last ? (int)strtol(last, NULL, 10) : 0;
}
