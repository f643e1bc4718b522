/* A close gives EBADF for a number that the process has closed, and it is not closing them all. */
#include "audit/detector.h"

#include "audit/script.h"
#include "base/memory.h"
#include "base/process.h"

#include <errno.h>
#include <fnmatch.h>
#include <gelf.h>
#include <unistd.h>

#define NUMBERS_MAX 65536
#define SUSPECTS_MAX 64
#define SWEEP_MIN 3 /* closes in a row */
#define PROBED_CALLS 4

/* The latest close of a number. */
struct closed {
    char *path;                                     /* NULL if there has been none */
    struct origin *opened_at, *closed_at, *earlier; /* the last is the close before that open */
};

/* Of a process, until it execs. */
struct closer {
    struct closed *by_number;
    size_t count;
    bool has_symbols;
    /* The current row of closes, whose numbers all rise or all fall. */
    int last, direction, length;
    bool has_stranger; /* one was of a number that it never had */
    struct finding *suspects;
    size_t suspect_count;
};

/* A program that has not been stripped is most likely the user's own. */
static bool has_symbols(pid_t pid)
{
    int fd = process_open(pid, "exe");
    Elf *elf = fd >= 0 && elf_version(EV_CURRENT) ? elf_begin(fd, ELF_C_READ_MMAP, NULL) : NULL;
    GElf_Shdr header = {0};

    for (Elf_Scn *section = NULL;
         header.sh_type != SHT_SYMTAB && (section = elf_nextscn(elf, section));)
        gelf_getshdr(section, &header);
    elf_end(elf);
    if (fd >= 0)
        close(fd);
    return header.sh_type == SHT_SYMTAB;
}

static void end_row(struct detection *run, struct closer *closer)
{
    for (size_t i = 0; i < closer->suspect_count; i++) {
        if (!closer->has_stranger || closer->length < SWEEP_MIN)
            detector_report(run, closer->suspects[i]);
        free((char *)closer->suspects[i].path);
    }
    free(closer->suspects);
    *closer = (struct closer){closer->by_number, closer->count, .has_symbols = closer->has_symbols};
}

static void extend_row(struct detection *run, struct closer *closer, int fd)
{
    int direction = (fd > closer->last) - (fd < closer->last);

    if (closer->length && (!direction || direction == -closer->direction))
        end_row(run, closer);
    closer->direction = closer->length++ ? direction : 0;
    closer->last = fd;
}

static void forget(struct closed *closed)
{
    free(closed->path);
    origin_drop(closed->opened_at);
    origin_drop(closed->closed_at);
    origin_drop(closed->earlier);
    *closed = (struct closed){0};
}

static void remember(struct detection *run, struct closer *closer, struct call *call)
{
    const struct traced_file *file = call->description->file;

    while (closer->count <= (size_t)call->fd)
        (void)APPEND(closer->by_number, closer->count);

    struct closed *closed = &closer->by_number[call->fd];
    struct closed latest = {must(strdup(detection_path(run, file->path))),
                            origin_hold(call->closed[0].made), origin_hold(call_origin(call)),
                            origin_hold(closed->closed_at)};
    forget(closed);
    *closed = latest;
    /* If that was a second close, the owner finds out at its next read or write. */
    if (closer->has_symbols && closed->earlier) {
        call->task->probe.fd = call->fd;
        call->task->probe.calls = PROBED_CALLS;
    }
}

static bool is_own(struct origin *origin)
{
    return origin && !stack_is_housekeeping(origin_stack(origin));
}

/*
 * A shell closes what its script says, open or not, and bash a pipe's ends twice. A loop over
 * /proc/self/fd closes the list that it reads. And a standard stream may never have been open.
 */
static bool is_habit(const struct closed *closed, struct call *call)
{
    const struct frame *frame = stack_own_frame(origin_stack(call_origin(call)));

    return (frame && is_shell(frame->module)) || fnmatch("/proc/*/fd", closed->path, 0) == 0 ||
           (call->fd <= STDERR_FILENO && closed->opened_at);
}

static struct finding describe(struct call *call, struct closed *closed)
{
    bool reused = is_own(closed->earlier);
    struct finding finding = {
        .path = closed->path,
        .process = task_identity(call->task),
        .detail = format_string(
            "It closed fd %d twice.%s", call->fd,
            reused
                ? " The number had been another file's before, so either close may be the stray "
                  "one."
                : " Had the number been reused in between, another file would have been closed."),
        .fields = {{"fd", FIELD_NUMBER, .number = call->fd},
                   {"reused", FIELD_FLAG, .number = reused}},
        .fault = {"closed again", origin_stack(call_origin(call))},
        .other = {"closed first", origin_stack(closed->closed_at)},
        .opened = origin_stack(closed->opened_at)};

    if (call->type != CALL_CLOSE) {
        finding.detail =
            format_string("It closed fd %d, got that number for this file, and closed it again "
                          "while the file was in use: %s() then gave EBADF.",
                          call->fd, call->syscall->name);
        finding.fault.stack = finding.other.stack;
        finding.other.stack = origin_stack(closed->earlier);
    }
    return finding;
}

static void see_bad_number(struct detection *run, struct closer *closer, struct call *call)
{
    struct closed *closed = (size_t)call->fd < closer->count ? &closer->by_number[call->fd] : NULL;

    if (!closed || !closed->path || !is_own(closed->closed_at)) {
        closer->has_stranger = true;
    } else if (call->type != CALL_CLOSE) {
        if (is_own(closed->earlier))
            detector_report(run, describe(call, closed));
        forget(closed);
    } else if (closer->suspect_count < SUSPECTS_MAX && !is_habit(closed, call)) {
        struct finding *suspect = APPEND(closer->suspects, closer->suspect_count);

        *suspect = describe(call, closed);
        suspect->path = must(strdup(suspect->path));
    }
}

static void end(struct detection *run, void *state)
{
    struct closer *closer = state;

    end_row(run, closer);
    for (size_t i = 0; i < closer->count; i++)
        forget(&closer->by_number[i]);
    free(closer->by_number);
}

static void after(struct detection *run, struct call *call)
{
    pid_t pid = call->task->process->pid;
    struct closer *closer = state_get(run, pid, ANY_FILE);
    bool closes = call->type == CALL_CLOSE && call->fd >= 0;
    bool uses = call->type == CALL_READ || call->type == CALL_WRITE || call->type == CALL_SYNC;

    if (closes)
        extend_row(run, closer, call->fd);
    else if (call->type != CALL_CLOSE)
        end_row(run, closer);
    if (closes && call->description && call->fd < NUMBERS_MAX)
        remember(run, closer, call);
    else if ((closes || uses) && call->result == -EBADF && !call->description)
        see_bad_number(run, closer, call);
    if (call->type == CALL_FORK && !task_find(run->tasks, (pid_t)call->result)->process->has_execed)
        ((struct closer *)state_get(run, call->result, ANY_FILE))->has_symbols =
            closer->has_symbols;
    if (call->type == CALL_EXIT || (call->type == CALL_EXEC && call->result >= 0)) {
        end(run, closer);
        *closer = (struct closer){.has_symbols = call->type == CALL_EXEC && has_symbols(pid)};
    }
    if (call->type == CALL_EXIT)
        state_remove(run, closer);
}

const struct detector detector_double_close = {
    .kind = {.name = "double-close",
             .title = "a descriptor is closed again",
             .fix = "Give each descriptor one owner. fclose() and closedir() close theirs.",
             .lesson = "double-close",
             .reported = REPORTED_HERE},
    .state_size = sizeof(struct closer),
    .after = after,
    .end = end,
};
