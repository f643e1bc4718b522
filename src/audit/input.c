#include "audit/input.h"

#include "base/report.h"
#include "base/text.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEPT_BYTES_MAX (INT64_C(256) << 20)

static bool write_all(int fd, const char *bytes, ssize_t size)
{
    for (ssize_t written; size > 0; bytes += written, size -= written)
        if ((written = write(fd, bytes, size)) <= 0)
            return false;
    return true;
}

/* A pipe may never end, so it cannot be read to its end beforehand. */
static _Noreturn void relay(int copy, int onward)
{
    static char buffer[65536];
    int64_t total = 0;

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (ssize_t size; (size = read(STDIN_FILENO, buffer, sizeof(buffer))) > 0; total += size)
        if ((total <= KEPT_BYTES_MAX && !write_all(copy, buffer, size)) ||
            !write_all(onward, buffer, size))
            break;
    _exit(0);
}

int input_for_first_run(struct input *input)
{
    int ends[2];

    *input = (struct input){.copy = -1, .start = lseek(STDIN_FILENO, 0, SEEK_CUR), .relayed = -1};
    if (isatty(STDIN_FILENO))
        return STDIN_FILENO;
    if (input->start >= 0)
        return input->copy = STDIN_FILENO;

    input->start = 0;
    input->copy = memfd_create("input", MFD_CLOEXEC);
    if (input->copy < 0 || pipe2(ends, O_CLOEXEC) != 0)
        return STDIN_FILENO;
    input->relay = fork();
    if (input->relay == 0) {
        close(ends[0]);
        relay(input->copy, ends[1]);
    }
    close(ends[1]);
    input->relayed = ends[0];
    return input->relay > 0 ? input->relayed : STDIN_FILENO;
}

int input_for_repeat(const struct input *input)
{
    if (input->copy >= 0)
        lseek(input->copy, input->start, SEEK_SET);
    return input->copy;
}

bool input_finish(struct input *input)
{
    if (input->relay <= 0)
        return true;
    kill(input->relay, SIGKILL);
    waitpid(input->relay, NULL, 0);
    close(input->relayed);
    if (lseek(input->copy, 0, SEEK_END) <= KEPT_BYTES_MAX)
        return true;
    report("more than %s came down the pipe, too much to repeat; redirect it from a file",
           text_bytes(KEPT_BYTES_MAX).text);
    return false;
}
