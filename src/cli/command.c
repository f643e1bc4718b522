#include "cli/command.h"

#include "base/number.h"
#include "base/report.h"
#include "base/text.h"

#include <assert.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define OPTIONS_MAX 16
#define KEY_HELP 1

void command_misuse(const struct command *command, const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    report("%s: %s; see lastclose %s --help", command->name, message, command->name);
    exit(EXIT_TROUBLE);
}

void command_print_help(const struct command *command)
{
    const char *form = command->usage;

    for (const char *lead = "Usage:";; lead = "") {
        int length = (int)strcspn(form, "\n");

        printf("%-6s lastclose %s%s%.*s\n", lead, command->name, length ? " " : "", length, form);
        if (!form[length])
            break;
        form += length + 1;
    }
    printf("\n%s\n\n", command->description);
    for (const struct command_option *option = command->options; option && option->key; option++)
        printf("  %-20s %s\n", text_label("--%s %s", option->name, option->value ?: "").text,
               option->help);
    printf("  %-20s %s\n", "--help", "show this help");
    if (command->print_more_help)
        command->print_more_help();
}

int command_next_option(const struct command *command, int argc, char **argv)
{
    struct option table[OPTIONS_MAX + 2] = {{"help", no_argument, NULL, KEY_HELP}};
    size_t count = 1;

    for (const struct command_option *option = command->options; option && option->key; option++) {
        assert(count <= OPTIONS_MAX);
        table[count++] = (struct option){
            option->name, option->value ? required_argument : no_argument, NULL, option->key};
    }

    int key = getopt_long(
        argc, argv,
        text_label("%s:h%s", command->options_first ? "+" : "", command->short_options ?: "").text,
        table, NULL);
    switch (key) {
    case 'h':
    case KEY_HELP:
        command_print_help(command);
        exit(EXIT_WELL);
    case ':':
        command_misuse(command, "%s needs a value", argv[optind - 1]);
    case '?':
        if (optopt && strncmp(argv[optind - 1], "--", 2) != 0)
            command_misuse(command, "unknown option -%c", optopt);
        command_misuse(command, "unknown option %s", argv[optind - 1]);
    default:
        return key;
    }
}

uint64_t command_number(const struct command *command, const char *option, const char *text,
                        uint64_t min, uint64_t max)
{
    uint64_t value;

    if (!number_parse(text, 10, min, max, &value))
        command_misuse(command, "%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'",
                       option, min, max, text);
    return value;
}

const char *command_operand(const struct command *command, int argc, char **argv, const char *name)
{
    if (optind >= argc)
        command_misuse(command, "%s is missing", name);
    if (optind + 1 < argc)
        command_misuse(command, "unexpected argument '%s'", argv[optind + 1]);
    return argv[optind];
}

bool command_is_same_file(const char *one, const char *other)
{
    struct stat a;
    struct stat b;

    return stat(one, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

const char *command_mount_options(const struct command *command, const char *more)
{
    static char all[200];
    size_t used = strlen(all);

    if (snprintf(all + used, sizeof(all) - used, "%s%s", used ? "," : "", more) >=
        (int)(sizeof(all) - used))
        command_misuse(command, "-o takes %zu bytes at most", sizeof(all) - 1);
    return all;
}
