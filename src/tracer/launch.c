#include "tracer/launch.h"

#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "tracer/arch.h"
#include "tracer/front.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <gelf.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define OPTIONS                                                                               \
    (PTRACE_O_EXITKILL | PTRACE_O_TRACESECCOMP | PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK | \
     PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT)

static bool names_sanitizer(Elf *elf, Elf_Scn *section)
{
    GElf_Shdr header;
    Elf_Data *symbols = gelf_getshdr(section, &header) && header.sh_type == SHT_DYNSYM
                            ? elf_getdata(section, NULL)
                            : NULL;
    GElf_Sym symbol;

    for (int i = 0; symbols && gelf_getsym(symbols, i, &symbol); i++)
        if (fnmatch("__[al]san_init", elf_strptr(elf, header.sh_link, symbol.st_name) ?: "", 0) ==
            0)
            return true;
    return false;
}

static bool has_leak_sanitizer(const char *program)
{
    struct stat info;
    int fd = stat(program, &info) == 0 && S_ISREG(info.st_mode) ? open(program, O_RDONLY) : -1;
    Elf *elf = fd >= 0 && elf_version(EV_CURRENT) ? elf_begin(fd, ELF_C_READ_MMAP, NULL) : NULL;
    bool found = false;

    for (Elf_Scn *section = NULL; !found && (section = elf_nextscn(elf, section));)
        found = names_sanitizer(elf, section);
    elf_end(elf);
    if (fd >= 0)
        close(fd);
    return found;
}

/* It stops the program with ptrace, and fails the run if it cannot. */
static void turn_off_leak_check(const struct launch *launch, const char *program)
{
    const char *options = getenv("LSAN_OPTIONS");
    bool found = strchr(program, '/') && has_leak_sanitizer(program);

    if (found)
        report("LeakSanitizer cannot work in a traced program, so it is turned off");
    if (found || launch->no_leak_check)
        setenv("LSAN_OPTIONS", must_format("%s%sdetect_leaks=0", options ?: "", options ? ":" : ""),
               1);
}

/* Returns an errno; negative if it is the filter that was refused. */
static int execute(const struct launch *launch)
{
    char *start = getcwd(NULL, 0);
    const char *program = launch->argv[0];
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);

    if (launch->own_session)
        setsid();
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        dup2(launch->streams[fd] == LAUNCH_NOTHING ? null : launch->streams[fd], fd);
    if (launch->directory) {
        if (chdir(launch->directory) != 0)
            return errno;
        setenv("PWD", launch->directory, 1);
        if (start && *program != '/' && strchr(program, '/') && access(program, F_OK) != 0)
            program = must_format("%s/%s", start, program);
    }
    if (launch->temporary)
        setenv("TMPDIR", launch->temporary, 1);
    if (launch->traced)
        turn_off_leak_check(launch, program);

    int error = launch->traced ? syscalls_load_filter(launch->groups) : 0;
    if (error)
        return -error;
    execvp(program, launch->argv);
    return errno;
}

static _Noreturn void be_child(const struct launch *launch, const int go[2], int outcome)
{
    char byte;

    close(go[1]);
    front_restore_signals();
    if (TEMP_FAILURE_RETRY(read(go[0], &byte, 1)) != 1)
        _exit(127);

    int error = execute(launch);
    _exit(write(outcome, &error, sizeof(error)) < 0 ? 126 : 127);
}

bool launch_start(struct launch *launch)
{
    int go[2], outcome[2];

    fflush(NULL);
    if (pipe2(go, O_CLOEXEC) != 0 || pipe2(outcome, O_CLOEXEC) != 0 || (launch->pid = fork()) < 0) {
        report("cannot start %s: %s", launch->argv[0], strerror(errno));
        return false;
    }
    if (launch->pid == 0)
        be_child(launch, go, outcome[1]);
    launch->refusal = !launch->traced                                               ? 0
                      : !arch_is_known()                                            ? ENOEXEC
                      : ptrace(PTRACE_SEIZE, launch->pid, NULL, (long)OPTIONS) != 0 ? errno
                                                                                    : 0;

    bool started = !launch->refusal && write(go[1], "", 1) == 1;
    close(go[0]);
    close(go[1]);
    close(outcome[1]);
    launch->outcome = outcome[0];
    if (!started) {
        close(outcome[0]);
        waitpid(launch->pid, NULL, 0);
    }
    return started;
}

bool launch_succeeded(struct launch *launch)
{
    int error = 0;

    (void)!TEMP_FAILURE_RETRY(read(launch->outcome, &error, sizeof(error)));
    close(launch->outcome);
    if (error > 0)
        report("cannot run %s: %s", launch->argv[0], strerror(error));
    launch->refusal = error < 0 ? -error : 0;
    return error == 0;
}

const char *launch_describe_refusal(const struct launch *launch)
{
    if (!arch_is_known())
        return "programs can be traced only on x86-64 and AArch64";
    if (process_status_number(getpid(), "\nTracerPid:", 10, 0))
        return "ptrace is refused, as another debugger is attached";
    if (launch->refusal == EPERM || launch->refusal == ENOSYS)
        return "ptrace is refused here, by a container or by kernel.yama.ptrace_scope";
    return "ptrace with a seccomp filter is refused by this kernel";
}
