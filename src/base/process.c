#include "base/process.h"

#include "base/text.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int process_open(pid_t pid, const char *name)
{
    return open(text_label("/proc/%d/%s", pid, name).text, O_RDONLY | O_CLOEXEC);
}

bool process_reread(int fd, char *text, size_t size)
{
    ssize_t length = fd < 0 ? 0 : pread(fd, text, size - 1, 0);

    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

bool process_read(pid_t pid, const char *name, char *text, size_t size)
{
    int fd = process_open(pid, name);
    bool has_text = process_reread(fd, text, size);

    if (fd >= 0)
        close(fd);
    return has_text;
}

DIR *process_list(pid_t pid, const char *name)
{
    return opendir(text_label("/proc/%d/%s", pid, name).text);
}

int process_next_number(DIR **list)
{
    for (struct dirent *entry; *list && (entry = readdir(*list));)
        if (isdigit((unsigned char)*entry->d_name))
            return (int)strtol(entry->d_name, NULL, 10);
    if (*list)
        closedir(*list);
    *list = NULL;
    return -1;
}

static uint64_t field(const char *text, const char *label, int base, uint64_t otherwise)
{
    const char *line = text ? strstr(text, label) : NULL;

    return line ? strtoull(line + strlen(label), NULL, base) : otherwise;
}

struct descriptor_info process_parse_descriptor(const char *text)
{
    return (struct descriptor_info){
        (int64_t)field(text, "pos:", 10, 0), (int)field(text, "\nflags:", 8, 0),
        (int)field(text, "\nmnt_id:", 10, 0), field(text, "\nino:", 10, 0)};
}

bool process_read_descriptor(pid_t pid, int fd, struct descriptor_info *info)
{
    char text[256];

    if (!process_read(pid, text_label("fdinfo/%d", fd).text, text, sizeof(text)))
        return false;
    *info = process_parse_descriptor(text);
    return true;
}

/* Unlike stat, status takes no lock that an exec could hold while it waits for a flush. */
char *process_status(pid_t pid)
{
    FILE *file = fopen(text_label("/proc/%d/status", pid).text, "re");
    char *text = NULL;
    size_t size;
    bool has_text = file && getdelim(&text, &size, '\0', file) > 0;
    if (file)
        fclose(file);
    if (!has_text)
        free(text);
    return has_text ? text : NULL;
}

uint64_t process_status_number(pid_t pid, const char *label, int base, uint64_t otherwise)
{
    char *status = process_status(pid);
    uint64_t number = field(status, label, base, otherwise);

    free(status);
    return number;
}

static int64_t count_sleeps(pid_t pid, bool deep_too)
{
    char *status = process_status(pid);
    int64_t sleeps =
        status && (strstr(status, "\nState:\tS") || (deep_too && strstr(status, "\nState:\tD")))
            ? (int64_t)field(status, "\nvoluntary_ctxt_switches:", 10, 0)
            : -1;

    free(status);
    return sleeps;
}

int64_t process_sleeps(pid_t pid)
{
    return count_sleeps(pid, false);
}

int64_t process_sleeps_any_way(pid_t pid)
{
    return count_sleeps(pid, true);
}

bool process_is_stopped(pid_t pid)
{
    char status[256];

    return process_read(pid, "status", status, sizeof(status)) && strcasestr(status, "\nState:\tT");
}

bool process_catches(pid_t pid, int signal)
{
    return process_status_number(pid, "\nSigCgt:", 16, 0) >> (signal - 1) & 1;
}

int process_exit_status(pid_t pid)
{
    char text[2048];
    const char *last = process_read(pid, "stat", text, sizeof(text)) ? strrchr(text, ' ') : NULL;

    return last ? (int)strtol(last, NULL, 10) : 0;
}
