#include "audit/input.h"

#include "base/memory.h"
#include "base/report.h"
#include "base/text.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEPT_BYTES_MAX (INT64_C(256) << 20)

/* A pipe may never end, so it cannot be read to its end beforehand. */
static _Noreturn void relay(FILE *copy, FILE *onward)
{
    char buffer[65536];
    int64_t total = 0;

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setbuf(copy, NULL);
    setbuf(onward, NULL);
    for (ssize_t size; (size = read(STDIN_FILENO, buffer, sizeof(buffer))) > 0; total += size)
        if ((total <= KEPT_BYTES_MAX && !fwrite(buffer, size, 1, copy)) ||
            !fwrite(buffer, size, 1, onward))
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
        relay(must(fdopen(input->copy, "w")), must(fdopen(ends[1], "w")));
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
