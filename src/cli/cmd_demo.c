/* lastclose demo: the first lesson, without pauses. */
#include "cli/command.h"
#include "course/lesson.h"
#include "script/parse/library.h"

static int run(int argc, char **argv)
{
    command_next_option(&command_demo, argc, argv);
    if (optind < argc)
        command_misuse(&command_demo, "unexpected argument '%s'", argv[optind]);

    struct script *course = library_load("lessons", "*.lesson");
    int status =
        course ? lesson_give(course, &(struct lesson_options){.out = stdout}) : EXIT_TROUBLE;
    script_free(course);
    return status;
}

const struct command command_demo = {
    .name = "demo",
    .usage = "",
    .summary = "watch an unlinked file live until its last close",
    .description = "Mount a scratch filesystem, and run the first lesson on it without pauses.\n"
                   "Without FUSE, it runs on a private tmpfs or in a plain directory.",
    .run = run,
};
