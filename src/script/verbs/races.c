/* Loops that must run at full speed to meet a race, which the language has no way to write. */
#include "script/verbs/calls.h"

#include "base/clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define GROUP verb_group_races
struct verb_group GROUP = {.title = "Races"};

/* A version is one letter repeated. Its length follows from the letter, so a reader can tell. */
#define VERSIONS 26
#define VERSION_SIZE(version) (4096 + 512 * (size_t)(version))

/* The files of populate. Their names are long, so that a listing takes many requests. */
#define NUMBERED_PATH "%s/%0100d"

VERB(replace, "PATH MS [unlink]", "/* for %2 ms: */ write_file(new), rename(new, %1)%3{/, unlink}",
     "keep renaming new versions over a file", .result = RESULT_VARIES, .loops = true)
{
    int64_t deadline = clock_now_ns() + INT(1) * NS_PER_MS;
    char contents[VERSION_SIZE(VERSIONS)];
    char draft[TEXT_SIZE + 32];
    int count = 0;

    snprintf(draft, sizeof(draft), "%s.%d", TEXT(0), getpid());
    do {
        int version = count++ % VERSIONS;

        memset(contents, 'a' + version, sizeof(contents));
        if (call_write_and_close(creat(draft, FILE_MODE), contents, VERSION_SIZE(version)) != 0 ||
            rename(draft, TEXT(0)) != 0 || (INT(2) && unlink(TEXT(0)) != 0))
            return -1;
    } while (clock_now_ns() < deadline);
    snprintf(reply->text, sizeof(reply->text), "%d version%s", count, count == 1 ? "" : "s");
    return count;
}

/* Says what was wrong with the open file, or returns an empty label. */
static struct label read_version(int fd)
{
    char contents[VERSION_SIZE(VERSIONS)];
    size_t size = 0;
    ssize_t length;

    while ((length = read(fd, contents + size, sizeof(contents) - size)) > 0)
        size += length;
    if (length < 0)
        return text_label("read gave %s", text_errno(errno).text);
    if (size == 0 || memcmp(contents, contents + 1, size - 1) != 0)
        return text_label("the file was %s", size ? "mixed" : "empty");
    if (contents[0] < 'a' || contents[0] >= 'a' + VERSIONS)
        return text_label("the file had bytes that were never written");
    if (size != VERSION_SIZE(contents[0] - 'a'))
        return text_label("%zu bytes of %zu", size, VERSION_SIZE(contents[0] - 'a'));
    return (struct label){""};
}

/* With "unlink" the name may be missing, but a file that does open must still be whole. */
VERB(reread, "PATH MS [unlink]", "/* for %2 ms: */ read_file(%1), count bad reads",
     "keep reading it, and count the bad reads", .loops = true)
{
    int64_t deadline = clock_now_ns() + INT(1) * NS_PER_MS;
    struct label first = {""};
    int reads = 0;
    int bad = 0;

    do {
        struct label fault;
        int fd = open(TEXT(0), O_RDONLY);

        if (fd >= 0) {
            fault = read_version(fd);
            close(fd);
        } else if (errno == ENOENT && INT(2)) {
            continue;
        } else {
            fault = text_label("open gave %s", text_errno(errno).text);
        }
        reads++;
        if (*fault.text && bad++ == 0)
            first = fault;
    } while (clock_now_ns() < deadline);
    snprintf(reply->text, sizeof(reply->text), "%d of %d%s%s", bad, reads, bad ? "; first, " : "",
             first.text);
    return bad;
}

/* A FUSE filesystem hears of a last close only after it has returned, so unlink can come first. */
VERB(churn, "PATH COUNT", "/* %2 times: */ mkdir(%1), write_file(), unlink(), rmdir()",
     "make and remove a directory with a file in it", .loops = true)
{
    char path[TEXT_SIZE + 8];

    snprintf(path, sizeof(path), "%s/file", TEXT(0));
    for (int i = 0; i < INT(1); i++) {
        if (mkdir(TEXT(0), 0755) != 0 ||
            call_write_and_close(creat(path, FILE_MODE), "x", 1) != 0 || unlink(path) != 0)
            return -1;
        if (rmdir(TEXT(0)) != 0) {
            snprintf(reply->text, sizeof(reply->text), "%d, then rmdir gave %s", i,
                     text_errno(errno).text);
            return i;
        }
    }
    return INT(1);
}

VERB(populate, "PATH COUNT", "/* %2 times: */ creat() in %1", "make empty files in a directory",
     .loops = true)
{
    for (int i = 0; i < INT(1); i++) {
        char path[2 * TEXT_SIZE];

        snprintf(path, sizeof(path), NUMBERED_PATH, TEXT(0), i);
        if (call_write_and_close(creat(path, FILE_MODE), "", 0) != 0)
            return -1;
    }
    return INT(1);
}

/* At exit these are all released at once, with no flush to space them out. */
VERB(hoard, "COUNT", "/* %1 times: */ creat(), write(4096), mmap(), close(), unlink()",
     "make files of 4 KiB that only a mapping holds", .loops = true)
{
    const struct argument block = {.number = 4096};

    for (int i = 0; i < INT(0); i++) {
        char name[] = "hoard.XXXXXX";
        char *data = call_data(&block);
        int fd = mkstemp(name);
        bool held = fd >= 0 && mmap(NULL, block.number, PROT_READ, MAP_SHARED, fd, 0) != MAP_FAILED;

        held = call_write_and_close(fd, data, block.number) == 0 && held && unlink(name) == 0;
        free(data);
        if (!held)
            return -1;
    }
    return INT(0);
}

/* Passes on the result of a listing, or the errno that ended it. */
static int64_t finish_listing(DIR *directory, int64_t result)
{
    int error = errno;

    closedir(directory);
    errno = error;
    return error ? -1 : result;
}

VERB(purge, "PATH", "/* in %1: */ while (readdir()) unlink()",
     "unlink each entry as it is listed; count them", .loops = true)
{
    DIR *directory = opendir(TEXT(0));
    int64_t count = 0;

    if (!directory)
        return -1;
    for (struct dirent *entry; errno = 0, (entry = readdir(directory));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (unlinkat(dirfd(directory), entry->d_name, 0) != 0)
            break;
        count++;
    }
    return finish_listing(directory, count);
}

static bool unlink_even_files(const char *folder, int count)
{
    for (int i = 0; i < count; i += 2) {
        char path[2 * TEXT_SIZE];

        snprintf(path, sizeof(path), NUMBERED_PATH, folder, i);
        if (unlink(path) != 0)
            return false;
    }
    return true;
}

/* POSIX lets a listing show a name that has gone, so only those that stay are counted. */
VERB(thin, "PATH COUNT", "/* in %1: */ readdir(), unlink(half of %2), readdir() to the end",
     "unlink half in mid-listing; count the others", .loops = true)
{
    DIR *directory = opendir(TEXT(0));
    bool thinned = false;
    int64_t count = 0;

    if (!directory)
        return -1;
    for (struct dirent *entry; errno = 0, (entry = readdir(directory)); thinned = true) {
        count += strtol(entry->d_name, NULL, 10) % 2;
        if (!thinned && !unlink_even_files(TEXT(0), INT(1)))
            break;
    }
    return finish_listing(directory, count);
}
