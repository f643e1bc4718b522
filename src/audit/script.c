#include "audit/script.h"

#include "base/text.h"

#include <ctype.h>
#include <fnmatch.h>
#include <limits.h>
#include <unistd.h>
#include <uthash.h>

bool is_shell(const char *program)
{
    return fnmatch("@(?(ba|da|k|mk|z|fi)sh|busybox)?([-.0-9]*)", program, FNM_EXTMATCH) == 0;
}

static bool is_interpreter(const char *module)
{
    return is_shell(module) ||
           fnmatch("?(lib)@(python|pypy|perl|ruby|php|lua|luajit|tcl|tclsh|node|jvm|java|R|guile|"
                   "?([gm])awk)?([-.0-9]*)",
                   module, FNM_EXTMATCH) == 0;
}

bool stack_is_of_script(const struct stack *stack)
{
    for (size_t i = 0; stack && i < stack->count; i++)
        if ((i == 0 || strcmp(stack->frames[i]->module, stack->frames[i - 1]->module) != 0) &&
            is_interpreter(stack->frames[i]->module))
            return true;
    return false;
}

bool process_runs_script(pid_t pid)
{
    char program[PATH_MAX] = "";

    return readlink(text_label("/proc/%d/exe", pid).text, program, sizeof(program) - 1) > 0 &&
           is_interpreter(text_last_name(program));
}

uint64_t name_mark(const char *path)
{
    struct label letters;
    unsigned length = 0, hash;

    for (const char *at = text_last_name(path); *at && length < sizeof(letters.text); at++)
        if (!isdigit((unsigned char)*at))
            letters.text[length++] = *at;
    HASH_FNV(letters.text, length, hash);
    return hash + UINT64_C(1);
}

const void *place_of(const struct stack *stack)
{
    return stack_is_of_script(stack) ? (const void *)stack_own_frame(stack) : stack;
}
