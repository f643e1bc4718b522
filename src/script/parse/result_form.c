#include "script/parse/result_form.h"

#include <string.h>

/* The C functions that return something other than 0 or -1. */
static const struct {
    const char *name;
    const char *failure;
    bool counts;
    bool ends;
} functions[] = {
    {"read", "-1", true, true},
    {"pread", "-1", true, true},
    {"write", "-1", true, false},
    {"pwrite", "-1", true, false},
    {"lseek", "-1", true, false},
    {"fgetxattr", "-1", true, false},
    {"copy_file_range", "-1", true, false},
    {"sendfile", "-1", true, false},
    {"aio_suspend", "-1", true, false},
    {"mmap", "MAP_FAILED", false, false},
    {"fopen", "NULL", false, false},
    {"fdopen", "NULL", false, false},
    {"readdir", "NULL", false, false},
    {"fputs", "EOF", false, false},
    {"fflush", "EOF", false, false},
    {"fclose", "EOF", false, false},
    {"memcpy", NULL, false, false},
};

struct result_form result_form_of(const struct verb *verb, const struct argument *arguments)
{
    struct result_form form = {.verb = verb, .failure = "-1", .counts = verb->loops};
    size_t length = strcspn(verb->form, "(");
    struct parameter parameter;

    for (size_t i = 0; i < sizeof(functions) / sizeof(functions[0]); i++)
        if (strlen(functions[i].name) == length &&
            strncmp(functions[i].name, verb->form, length) == 0)
            form = (struct result_form){.verb = verb,
                                        .failure = functions[i].failure,
                                        .counts = functions[i].counts,
                                        .ends = functions[i].ends};
    for (size_t i = 0; verb_parameter(verb, i, &parameter); i++) {
        if (parameter.type == ARGUMENT_LENGTH && arguments[i].given && arguments[i].number == 0)
            form.ends = false;
        if (parameter.type == ARGUMENT_CHOICE && strcasecmp(arguments[i].text, "mode") == 0)
            form.octal = true;
    }
    return form;
}
