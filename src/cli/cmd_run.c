/* lastclose run: any program, one call at a time. */
#include "cli/command.h"
#include "run/session.h"

#include <unistd.h>

static int run(int argc, char **argv)
{
    struct session_options options = {.pausing = isatty(STDERR_FILENO)};
    const char *mount_options = NULL;
    bool scratch = false;

    for (int key; (key = command_next_option(&command_run, argc, argv)) != -1;) {
        options.json |= key == 'j';
        options.pausing &= key == 's' || key == 'o';
        options.page = key == 'H' ? optarg : options.page;
        scratch |= key == 's';
        if (key == 'o')
            mount_options = command_mount_options(&command_run, optarg);
    }
    if (optind >= argc)
        command_misuse(&command_run, "COMMAND is missing");
    if (mount_options && !scratch)
        command_misuse(&command_run, "-o is for the mount of --scratch");
    if (options.page && command_is_same_file(options.page, argv[optind]))
        command_misuse(&command_run, "the page would replace the program; give it another name");
    options.mount_options = scratch ? mount_options ?: "" : NULL;
    options.argv = argv + optind;
    return session_run(&options);
}

const struct command command_run = {
    .name = "run",
    .usage = "[OPTION...] -- COMMAND...",
    .summary = "step through your own program, and watch its descriptors",
    .description =
        "Run COMMAND, and show each call that makes, copies, uses or closes a descriptor\n"
        "or a name, with its source line and the tables after it. The steps go to\n"
        "standard error, and on a terminal each waits for Enter. A hang is explained.\n"
        "It exits with 0 if COMMAND does, and otherwise with 1.",
    .options =
        (const struct command_option[]){
            {'b', "batch", NULL, "do not wait for Enter"},
            {'j', "json", NULL, "print JSON; COMMAND's output goes to standard error"},
            {'H', "html", "FILE", "also record the run as a web page; implies --batch"},
            {'s', "scratch", NULL, "run it in an empty lastclosefs, and show its events"},
            {'o', "options", "LIST", "or -o: that mount's options, as for lastclosefs -o"},
            {0},
        },
    .short_options = "o:",
    .options_first = true,
    .run = run,
};
