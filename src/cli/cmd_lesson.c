/* lastclose lesson: the course, and a teacher's own scripts. */
#include "base/report.h"
#include "cli/command.h"
#include "course/lesson.h"
#include "course/recording.h"
#include "course/site.h"
#include "script/parse/library.h"
#include "script/run/subprocess_main.h"
#include "script/verbs/calls.h"
#include "script/verbs/table.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int list_course(void)
{
    struct script *course = library_load("lessons", "*.lesson");
    int status = course ? EXIT_WELL : EXIT_TROUBLE;

    for (const struct script *lesson = course; lesson; lesson = lesson->next) {
        text_print(stdout, lesson->name);
        printf("%*s ", 25 - text_width(lesson->name), "");
        text_print(stdout, lesson->title ? lesson->title : "");
        putchar('\n');
    }
    script_free(course);
    return status;
}

static int record(const struct script *lesson, struct lesson_options *options, const char *page)
{
    struct recording recording;
    int status = EXIT_TROUBLE;

    options->recording = &recording;
    if (recording_open(&recording, page))
        status = lesson_give(lesson, options);
    if (status != EXIT_TROUBLE && !recording_write(&recording, lesson))
        status = EXIT_TROUBLE;
    recording_close(&recording);
    options->recording = NULL;
    return status;
}

static int find_and_run(const char *word, struct lesson_options *options, const char *page)
{
    struct script *loaded;
    const struct script *lesson = library_find_lesson(word, &loaded);
    int status = EXIT_TROUBLE;

    if (lesson && page && command_is_same_file(page, lesson->file))
        report("%s: the page would replace the lesson; give it another name", page);
    else if (lesson)
        status = page ? record(lesson, options, page) : lesson_give(lesson, options);
    script_free(loaded);
    return status;
}

static int run(int argc, char **argv)
{
    struct lesson_options options = {
        .out = stdout, .pausing = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO), .pictures = true};
    const char *page = NULL;
    const char *site = NULL;
    int listing = 0;

    if (argc == 3 && strcmp(argv[1], SUBPROCESS_OPTION) == 0)
        subprocess_resume(argv[2]);
    for (int key; (key = command_next_option(&command_lesson, argc, argv)) != -1;) {
        if (key == 'l' || key == 'v')
            listing = key;
        else if (key == 's')
            site = optarg;
        else if (key == 'o')
            options.place.directory = optarg;
        else
            options.pausing = false;
        if (key == 'H')
            page = optarg;
    }
    if (site && (optind < argc || page || listing || !*site))
        command_misuse(&command_lesson,
                       "--site takes a directory, and writes the whole course there");
    if (site)
        return site_write(site, options.place.directory);
    if (!listing)
        return find_and_run(command_operand(&command_lesson, argc, argv, "NAME or FILE"), &options,
                            page);
    if (optind < argc || page || options.place.directory)
        command_misuse(&command_lesson, "--list and --verbs stand alone");
    if (listing == 'l')
        return list_course();
    verb_print_all(stdout);
    return EXIT_WELL;
}

const struct command command_lesson = {
    .name = "lesson",
    .usage = "[--batch] [--html FILE] [--on DIR] NAME|FILE\n[--on DIR] --site DIR\n--list|--verbs",
    .summary = "step through a lesson, run for real",
    .description =
        "Run a lesson on a scratch filesystem, with real processes and system calls. On a\n"
        "terminal it shows each call, and its result after Enter. It exits with 1 if a\n"
        "result is not the one expected. Without FUSE, it runs on a private tmpfs or in a\n"
        "plain directory. To write your own, see lastclose-lesson(5).",
    .options =
        (const struct command_option[]){
            {'b', "batch", NULL, "do not wait for Enter"},
            {'H', "html", "FILE", "also record the run as a web page; implies --batch"},
            {'o', "on", "DIR", "run it in a scratch folder under DIR, on any filesystem"},
            {'s', "site", "DIR", "write the whole course there, as web pages"},
            {'l', "list", NULL, "list the course, in order"},
            {'v', "verbs", NULL, "list what a script can say"},
            {0},
        },
    .run = run,
};
