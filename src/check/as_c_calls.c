#include "check/as_c_calls.h"

#include "check/as_c_text.h"
#include "script/parse/argument.h"

#include <inttypes.h>
#include <string.h>

#define STAT_VALUE "(long)%2{st.st_nlink/st.st_size/st.st_mtime/(st.st_mode & 07777)}"
#define LOCK_RANGE "%2{F_RDLCK/F_WRLCK/F_UNLCK}, %4{0}, %5{0})"

/*
 * These are written as a verb's form is, and NULL means that its form is C already. A TEXT or DATA
 * brings its length. %L is the length of the mapping, and %V lists the descriptors' variables.
 * What is not in the C library is in as_c.template.
 */
static const struct {
    const char *verb;
    const char *form;
} templates[] = {
    {"bind", "unix_socket(%1, 1)"},
    {"catch", "catch_signal(%1)"},
    {"chdir", "chdir(%1{shared->top})"},
    {"churn", "make_and_remove(%1, %2)"},
    {"cloexec", NULL},
    {"close", NULL},
    {"connect", "unix_socket(%1, 0)"},
    {"copy", NULL},
    {"dup", NULL},
    {"dup2", NULL},
    {"exchange", "renameat2(AT_FDCWD, %1, AT_FDCWD, %2, RENAME_EXCHANGE)"},
    {"exec", "exec_self(%1{\"/proc/self/exe\"}, (int *[]){%VNULL})"},
    {"fallocate", NULL},
    {"fchdir", NULL},
    {"fchmod", NULL},
    {"fchown", NULL},
    {"fdatasync", NULL},
    {"fgetxattr", NULL},
    {"flistxattr", "list_attributes(%1)"},
    {"flock", NULL},
    {"fork", "fork_as(%1)"},
    {"fremovexattr", NULL},
    {"fsetxattr", "fsetxattr(%1, \"user.note\", %2, 0)"},
    {"fstat", "fstat(%1, &st) ? -1 : " STAT_VALUE},
    {"fstatfs", "fstatfs(%1, &(struct statfs){0})"},
    {"fsync", NULL},
    {"ftruncate", NULL},
    {"futimens", "set_times(%1, %2)"},
    {"get", NULL},
    {"getlk", "get_lock(%1)"},
    {"hoard", "map_and_unlink_files(%1)"},
    {"install", "copy_self(%1)"},
    {"kill", NULL},
    {"link", NULL},
    {"linkat", "linkat(AT_FDCWD, proc_path(getpid(), %1), AT_FDCWD, %2, AT_SYMLINK_FOLLOW)"},
    {"lock", "set_lock(%1, %3{F_SETLK/F_SETLKW}, " LOCK_RANGE},
    {"lockedby", "is_locked_by(%1, %2)"},
    {"ls", "list_names(open(%1{\".\"}, O_RDONLY|O_DIRECTORY))"},
    {"mkdir", NULL},
    {"mkfifo", NULL},
    {"mmap", NULL},
    {"msync", "msync(%1, %L, MS_SYNC)"},
    {"munmap", "munmap(%1, %L)"},
    {"ofdlock", "set_lock(%1, %3{F_OFD_SETLK/F_OFD_SETLKW}, " LOCK_RANGE},
    {"open", NULL},
    {"openat", NULL},
    {"peek", "peek(%1 + %3{0}, %2)"},
    {"pipe", "pipe(pair)"},
    {"poke", "poke(%1 + %3{0}, %2)"},
    {"populate", "make_files(%1, %2)"},
    {"pread", NULL},
    {"purge", "unlink_as_listed(%1)"},
    {"put", NULL},
    {"pwrite", NULL},
    {"read", NULL},
    {"readall", "read_to_end(%1, 0)"},
    {"readdir", "list_names(dup(%1))"},
    {"recvfd", "pass_descriptor(%1, NULL)"},
    {"rename", NULL},
    {"reopen", "open(proc_path(%1, %2), %3{O_RDONLY})"},
    {"replace", "keep_replacing(%1, %2, %3{0/1})"},
    {"reread", "count_bad_reads(%1, %2, %3{0/1})"},
    {"rmdir", NULL},
    {"same", "same_file(%1, %2)"},
    {"seek", NULL},
    {"seekhole", NULL},
    {"sendfd", "pass_descriptor(%1, &%2)"},
    {"sendfile", NULL},
    {"socketpair", "socketpair(AF_UNIX, SOCK_STREAM, 0, pair)"},
    {"stat", "stat(%1, &st) ? -1 : " STAT_VALUE},
    {"symlink", NULL},
    {"tell", NULL},
    {"thin", "unlink_while_listing(%1, %2)"},
    {"truncate", NULL},
    {"unlink", NULL},
    {"write", NULL},
};

static const char *find_form(const struct verb *verb)
{
    for (size_t i = 0; i < sizeof(templates) / sizeof(templates[0]); i++)
        if (strcmp(templates[i].verb, verb->name) == 0)
            return templates[i].form ?: verb->form;
    return NULL;
}

bool c_call_is_known(const struct verb *verb)
{
    return find_form(verb);
}

const struct argument *c_call_borrows(const struct step *step)
{
    struct parameter first;
    struct parameter second;

    if (verb_parameter(step->verb, 0, &first) && first.type == ARGUMENT_PROCESS &&
        verb_parameter(step->verb, 1, &second) && second.type == ARGUMENT_FD &&
        step->arguments[0].name != step->process)
        return &step->arguments[1];
    return NULL;
}

bool c_variable_exists(const struct script *check, int name, enum name_kind kind)
{
    for (size_t i = 0; i < check->step_count; i++) {
        const struct step *step = check->steps[i];

        if (step->verb->gives == kind && (step->sets[0] == name || step->sets[1] == name))
            return true;
    }
    return false;
}

/* Of the mapping that the step's first argument names, which its process may have inherited. */
static int64_t mapping_length(const struct script *check, size_t index)
{
    int process = check->steps[index]->process;
    int name = check->steps[index]->arguments[0].name;

    while (index-- > 0) {
        const struct step *step = check->steps[index];

        if (step->verb->role == ROLE_FORK && step->arguments[0].name == process)
            process = step->process;
        if (step->verb->gives == NAME_MAP && step->process == process && step->sets[0] == name)
            return step->arguments[1].number;
    }
    return 0;
}

/* Returns false for what arguments_print_call() writes as C already. */
static bool print_argument(FILE *out, const struct scope *scope, const struct step *step,
                           size_t index)
{
    const struct argument *argument = &step->arguments[index];
    struct parameter parameter;

    if (!argument->given || !verb_parameter(step->verb, index, &parameter))
        return false;
    switch (parameter.type) {
    case ARGUMENT_FD:
        fputs(argument == c_call_borrows(step) ? "shared->lent"
                                               : c_variable(scope, argument->name, NAME_FD).text,
              out);
        return true;
    case ARGUMENT_MAP:
        fputs(c_variable(scope, argument->name, NAME_MAP).text, out);
        return true;
    case ARGUMENT_PROCESS:
        if (argument->name == step->process)
            fputs("getpid()", out);
        else
            fprintf(out, "shared->pids[%s]", c_process(scope, argument->name).text);
        return true;
    case ARGUMENT_CHILD:
        fputs(c_process(scope, argument->name).text, out);
        return true;
    case ARGUMENT_PATH:
        c_print_string(out, argument->text, argument->number);
        return true;
    case ARGUMENT_TEXT:
    case ARGUMENT_DATA:
        if (argument->quoted)
            c_print_string(out, argument->text, argument->number);
        else
            fprintf(out, "noise(%" PRId64 ")", argument->number);
        fprintf(out, ", %" PRId64, argument->number);
        return true;
    default:
        return false;
    }
}

static void print_form(FILE *out, const struct script *check, size_t index)
{
    const struct step *step = check->steps[index];
    size_t length;

    for (const char *form = find_form(step->verb); *form; form += length) {
        length = *form != '%' ? 1 : form[2] == '{' ? strcspn(form, "}") + 1 : 2;
        if (*form != '%') {
            fputc(*form, out);
        } else if (form[1] == 'L') {
            fprintf(out, "%" PRId64, mapping_length(check, index));
        } else if (form[1] == 'V') {
            for (int name = 0; name < check->scope.names.count; name++)
                if (c_variable_exists(check, name, NAME_FD))
                    fprintf(out, "&%s, ", c_variable(&check->scope, name, NAME_FD).text);
        } else if (!print_argument(out, &check->scope, step, form[1] - '1')) {
            char piece[TEXT_SIZE];

            snprintf(piece, sizeof(piece), "%.*s", (int)length, form);
            arguments_print_call(out, &(struct verb){.usage = step->verb->usage, .form = piece},
                                 step->arguments);
        }
    }
}

void c_call_print(FILE *out, const struct script *check, size_t index)
{
    const struct step *step = check->steps[index];
    const struct scope *scope = &check->scope;

    if (step->sets[0] >= 0 && step->sets[1] < 0)
        fprintf(out, "%s = ", c_variable(scope, step->sets[0], step->verb->gives).text);
    print_form(out, check, index);
    if (step->sets[1] >= 0)
        fprintf(out, " ? -1 : (%s = pair[0], %s = pair[1])",
                c_variable(scope, step->sets[0], NAME_FD).text,
                c_variable(scope, step->sets[1], NAME_FD).text);
}
