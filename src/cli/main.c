/* lastclose: the table of commands. */
#include "base/report.h"
#include "base/text.h"
#include "cli/command.h"

#include <errno.h>
#include <string.h>

/* README.md has the same four groups. */
static const struct {
    const struct command *command;
    const char *heading; /* of the group that it begins */
} commands[] = {
    {&command_demo, "To teach or learn"},
    {&command_lesson, NULL},
    {&command_quiz, NULL},
    {&command_shell, NULL},
    {&command_run, NULL},
    {&command_status, "To write shell tests, on a mount made by lastclosefs"},
    {&command_trace, NULL},
    {&command_fault, NULL},
    {&command_unmount, NULL},
    {&command_holders, "For a full disk, or a suspect program"},
    {&command_watch, NULL},
    {&command_audit, NULL},
    {&command_check, "To write a filesystem"},
};

#define COMMAND_COUNT (sizeof(commands) / sizeof(commands[0]))

static void print_help(FILE *out)
{
    fputs("Usage: lastclose COMMAND [ARGUMENT...]\n\n"
          "See, teach and test what close() and unlink() do.\n",
          out);
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (commands[i].heading)
            fprintf(out, "\n%s:\n", commands[i].heading);
        fprintf(out, "  %-8s %s\n", commands[i].command->name, commands[i].command->summary);
    }
    fputs("\nlastclose COMMAND --help describes one, and lastclose --version gives the version.\n"
          "Exit status: 0 all well, 1 something was found or failed, 2 could not run.\n",
          out);
}

static int dispatch(int argc, char **argv)
{
    bool help = strcmp(argv[0], "help") == 0 || strcmp(argv[0], "--help") == 0 ||
                strcmp(argv[0], "-h") == 0;

    if (help && argc == 1) {
        print_help(stdout);
        return EXIT_WELL;
    }
    if (strcmp(argv[0], "--version") == 0 || strcmp(argv[0], "-V") == 0) {
        puts(PACKAGE_STRING);
        return EXIT_WELL;
    }

    const char *name = argv[help ? 1 : 0];
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(name, commands[i].command->name) != 0)
            continue;
        if (!help)
            return commands[i].command->run(argc, argv);
        command_print_help(commands[i].command);
        return EXIT_WELL;
    }
    report("unknown command '%s'; see lastclose --help", name);
    return EXIT_TROUBLE;
}

int main(int argc, char **argv)
{
    report_init();
    text_init();
    if (argc < 2) {
        print_help(stderr);
        return EXIT_TROUBLE;
    }

    int status = dispatch(argc - 1, argv + 1);
    /* We of all programs look at what the last write and close have to say. */
    errno = EIO;
    if (ferror(stdout) || (fclose(stdout) != 0 && errno != EBADF)) {
        fprintf(stderr, "lastclose: cannot write the output: %s\n", strerror(errno));
        return EXIT_TROUBLE;
    }
    return status;
}
