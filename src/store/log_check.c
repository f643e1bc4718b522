/*
 * SQLite takes any log that has the right name, and stops without a word at the first frame that is
 * wrong. So the log is read here first. Its format is in https://sqlite.org/fileformat2.html.
 */
#include "store/log_check.h"

#include "base/report.h"
#include "store/lock_file.h"

#include <byteswap.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOG_MAGIC 0x377f0682 /* one more if the sums are of big-endian words */
#define LOG_VERSION 3007000
#define SCHEMA_VERSION_OFFSET 40

struct survey {
    int64_t bytes;
    bool has_header;
    uint64_t salt;
    uint32_t frames;  /* up to the last commit that is whole */
    bool other_start; /* it does not begin from the image's own schema version: see log.c */
};

struct sums {
    bool big_endian;
    uint32_t first;
    uint32_t second;
};

static void add_to_sums(struct sums *sums, const unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += 8) {
        uint32_t first = files_number_at(bytes + at);
        uint32_t second = files_number_at(bytes + at + 4);

        sums->first += (sums->big_endian ? first : bswap_32(first)) + sums->second;
        sums->second += (sums->big_endian ? second : bswap_32(second)) + sums->first;
    }
}

static bool sums_are_at(const struct sums *sums, const unsigned char *bytes)
{
    return sums->first == files_number_at(bytes) && sums->second == files_number_at(bytes + 4);
}

uint64_t log_salt_in(const unsigned char header[LOG_HEADER_BYTES])
{
    return (uint64_t)files_number_at(header + LOG_SALT_OFFSET) << 32 |
           files_number_at(header + LOG_SALT_OFFSET + 4);
}

/* False, with errno, if the log cannot be read. */
static bool survey_log(const struct image *image, int fd, struct survey *survey)
{
    unsigned char frame[FRAME_HEADER_BYTES + PAGE_BYTES_MAX];
    const unsigned char *page = frame + FRAME_HEADER_BYTES;
    ssize_t frame_bytes = FRAME_HEADER_BYTES + image->page_bytes;
    unsigned char header[LOG_HEADER_BYTES] = {0};
    struct stat info;

    if (fstat(fd, &info) != 0 || pread(fd, header, sizeof(header), 0) < 0)
        return false;

    struct sums sums = {.big_endian = files_number_at(header) & 1};
    add_to_sums(&sums, header, 24);
    survey->bytes = info.st_size;
    survey->salt = log_salt_in(header);
    survey->has_header = (files_number_at(header) & ~1U) == LOG_MAGIC &&
                         files_number_at(header + 4) == LOG_VERSION &&
                         files_number_at(header + 8) == image->page_bytes &&
                         sums_are_at(&sums, header + 24);

    off_t at = LOG_HEADER_BYTES;
    for (uint32_t count = 1; survey->has_header && at + frame_bytes <= info.st_size; count++) {
        errno = EIO;
        if (pread(fd, frame, frame_bytes, at) != frame_bytes)
            return false;
        add_to_sums(&sums, frame, 8);
        add_to_sums(&sums, page, image->page_bytes);
        if (memcmp(frame + 8, header + LOG_SALT_OFFSET, 8) != 0 || !sums_are_at(&sums, frame + 16))
            break;
        if (count == 1 && files_number_at(frame) == 1)
            survey->other_start =
                memcmp(page + SCHEMA_VERSION_OFFSET, image->header + SCHEMA_VERSION_OFFSET, 4) != 0;
        if (files_number_at(frame + 4) != 0)
            survey->frames = count;
        at += frame_bytes;
    }
    return true;
}

enum finding {
    LOG_NOT_NEEDED,
    LOG_OWN,
    LOG_UNMARKED,
    LOG_MISSING,
    LOG_FOREIGN,
    LOG_DAMAGED,
};

static enum finding judge(const struct mark *mark, const struct survey *log, bool exists)
{
    /* A crash came before anything was stored: at most, the log has the frame that opens it. */
    if (mark->log_frames == 0 && log->frames == log->other_start &&
        (log->has_header || log->bytes < LOG_HEADER_BYTES || mark->log_salt))
        return LOG_NOT_NEEDED;
    if (!exists)
        return LOG_MISSING;
    if (!log->has_header)
        return LOG_DAMAGED;
    if (!mark->log_salt && mark->log_frames == 0)
        return log->other_start ? LOG_FOREIGN : LOG_UNMARKED;
    if (log->salt != mark->log_salt)
        return LOG_FOREIGN;
    return log->frames < mark->log_frames ? LOG_DAMAGED : LOG_OWN;
}

static void report_finding(const struct image *image, const char *name, enum finding finding,
                           const struct survey *log)
{
    const char *path = image->path;
    const char *cure = image->files.mark.log_frames
                           ? "put its own log there, or see \"A lost log\" in lastclosefs(1)"
                           : "remove the log to use the image as it is";

    if (finding == LOG_MISSING)
        report("%s: its log, %s, is missing, and held synced changes (if the image was renamed or "
               "moved, the log has its old name); %s",
               path, name, cure);
    else if (finding == LOG_FOREIGN)
        report("%s: %s is the log of another image, or of another copy of this one; %s", path, name,
               cure);
    else if (finding == LOG_DAMAGED)
        report("%s: its log, %s, is damaged or cut off; %s", path, name, cure);
    else if (finding == LOG_UNMARKED)
        report("%s: using the log %s, though the image does not record which log is its own", path,
               name);
    else if (finding == LOG_NOT_NEEDED &&
             log->bytes > LOG_HEADER_BYTES + FRAME_HEADER_BYTES + image->page_bytes)
        report("%s: not using the log %s, which holds no complete change", path, name);
}

bool log_check(struct image *image, int flags)
{
    char name[PATH_MAX + sizeof(LOG_SUFFIX)];
    struct survey log = {0};

    snprintf(name, sizeof(name), "%s" LOG_SUFFIX, image->path);

    int fd = lock_file(name, flags | O_NOFOLLOW);
    if (fd < 0 && fd != -ENOENT)
        return false;
    if (fd >= 0 && !survey_log(image, fd, &log)) {
        report("%s: cannot read the log: %s", name, strerror(errno));
        close(fd);
        return false;
    }

    enum finding finding = judge(&image->files.mark, &log, fd >= 0);
    report_finding(image, name, finding, &log);
    if (finding == LOG_OWN || finding == LOG_UNMARKED) {
        image->files.log = fd;
        image->log_frames = log.frames;
        return true;
    }
    if (fd >= 0)
        close(fd);
    return finding == LOG_NOT_NEEDED;
}

bool log_set_aside(const char *path)
{
    char name[PATH_MAX + sizeof(LOG_SUFFIX)];
    char aside[sizeof(name) + 16];
    struct stat info;

    snprintf(name, sizeof(name), "%s" LOG_SUFFIX, path);

    int fd = lock_file(name, O_RDWR | O_NOFOLLOW);
    if (fd < 0)
        return fd == -ENOENT;

    int number = 0;
    do
        snprintf(aside, sizeof(aside), "%s.%d", name, ++number);
    while (lstat(aside, &info) == 0);

    bool empty = fstat(fd, &info) == 0 && info.st_size == 0;
    bool done = empty || rename(name, aside) == 0;
    if (!done)
        report("%s: the log of an earlier image is in the way: %s", name, strerror(errno));
    else if (!empty)
        report("%s: the log of an earlier image of this name is now %s; if that image was moved, "
               "it needs this log",
               name, aside);
    close(fd);
    return done;
}
