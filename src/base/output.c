#include "base/output.h"

#include "base/memory.h"
#include "base/report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_special(const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode);
}

static bool end(struct output *output, int error)
{
    if (error)
        report("cannot write %s: %s", output->path, strerror(error));
    FREE_ALL(output->draft, output->path);
    return !error;
}

static bool refuse(struct output *output)
{
    end(output, errno);
    return false;
}

bool output_begin(struct output *output, const char *path)
{
    char *resolved = is_special(path) ? NULL : realpath(path, NULL);
    struct stat info;

    *output = (struct output){.path = resolved ? resolved : must(strdup(path))};
    errno = *path ? EISDIR : ENOENT;
    if (!*path || (stat(path, &info) == 0 && S_ISDIR(info.st_mode)))
        return refuse(output);
    if (!is_special(path))
        output->draft = must_format("%s.new%d", output->path, getpid());
    output->file = output->draft ? fopen(output->draft, "wxe") : fopen(path, "we");
    return output->file || refuse(output);
}

bool output_is_possible(const char *path)
{
    struct output output;

    if (is_special(path))
        return true;
    if (!output_begin(&output, path))
        return false;
    fclose(output.file);
    if (output.draft)
        unlink(output.draft);
    return end(&output, 0);
}

bool output_finish(struct output *output)
{
    int error = 0;

    errno = EIO;
    if (fflush(output->file) != 0 || ferror(output->file) ||
        (output->draft && fsync(fileno(output->file)) != 0))
        error = errno;
    if (fclose(output->file) != 0 && !error)
        error = errno;
    if (output->draft && !error && rename(output->draft, output->path) != 0)
        error = errno;
    if (output->draft && error)
        unlink(output->draft);
    return end(output, error);
}
