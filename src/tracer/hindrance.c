#include "tracer/hindrance.h"

#include "base/process.h"
#include "base/report.h"
#include "base/text.h"
#include "tracer/arch.h"
#include "tracer/arguments.h"

#include <sys/stat.h>
#include <unistd.h>

enum hindrance {
    HINDRANCE_NONE,
    HINDRANCE_DEBUGGER,
    HINDRANCE_LEAK_CHECK,
    HINDRANCE_PRIVILEGE,
    HINDRANCE_WORD_SIZE,
};

static const char *const texts[] = {
    [HINDRANCE_DEBUGGER] = "uses ptrace, which cannot work in a program that is itself traced",
    [HINDRANCE_LEAK_CHECK] = ("uses LeakSanitizer, which cannot work in a traced program; set "
                              "LSAN_OPTIONS=detect_leaks=0"),
    [HINDRANCE_PRIVILEGE] =
        "is set-user-ID or set-group-ID, and has no privileges while it is traced",
    [HINDRANCE_WORD_SIZE] = "is a 32-bit program, whose calls cannot be seen",
};

static bool lacks_privilege(const struct call *call)
{
    struct stat program = {.st_mode = call->paths[0].facts.mode, .st_uid = -1, .st_gid = -1};

    if (!(program.st_mode & (S_ISUID | S_ISGID)) ||
        !process_status_number(call->task->tid, "\nNoNewPrivs:", 10, 0))
        return false;
    stat(text_label("/proc/%d/exe", call->task->tid).text, &program);
    return (program.st_mode & S_ISUID && program.st_uid != geteuid()) ||
           (program.st_mode & S_ISGID && program.st_gid != getegid());
}

static enum hindrance classify(const struct call *call)
{
    struct registers registers;

    if (call->type == CALL_DEBUG)
        return call_is(call, "clone") ? HINDRANCE_LEAK_CHECK : HINDRANCE_DEBUGGER;
    if (!arch_read_registers(call->task->tid, &registers) && process_is_stopped(call->task->tid))
        return HINDRANCE_WORD_SIZE;
    return lacks_privilege(call) ? HINDRANCE_PRIVILEGE : HINDRANCE_NONE;
}

bool hindrance_find(const struct call *call, bool quiet, unsigned *told)
{
    enum hindrance found = classify(call);

    if (found && !quiet && !(*told & 1U << found))
        report("%s[%d] %s", call->task->process->comm, call->task->process->pid, texts[found]);
    *told |= 1U << found;
    return found;
}
