/* lastclose quiz: a lesson's questions, or a problem made from a seed. */
#include "base/report.h"
#include "cli/command.h"
#include "course/homework.h"
#include "course/lesson.h"
#include "course/quiz.h"
#include "script/parse/library.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool has_question(const struct script *script)
{
    for (size_t i = 0; i < script->step_count; i++)
        if (script->steps[i]->question)
            return true;
    report("%s has no question; end a call with '=> ?' to make one", script->file);
    return false;
}

/* With --json, someone at a terminal still has to see the questions. */
static int ask(const struct script *script, bool json)
{
    struct quiz quiz = {0};
    struct lesson_options options = {.out = !json                  ? stdout
                                            : isatty(STDIN_FILENO) ? stderr
                                                                   : NULL,
                                     .quiz = &quiz};
    int status = has_question(script) ? lesson_give(script, &options) : EXIT_TROUBLE;

    if (quiz.broken)
        status = EXIT_TROUBLE;
    if (status != EXIT_TROUBLE)
        quiz_print_score(&quiz, script, json);
    quiz_clear(&quiz);
    return status ?: quiz.right == quiz.asked && !quiz.stopped ? EXIT_WELL : EXIT_FOUND;
}

/* What is printed is a lesson too, with nothing after its question marks. */
static int print_without_answers(char *text)
{
    for (char *line; (line = strsep(&text, "\n")) && *line;) {
        char *mark = strstr(line, "=> ?");

        if (mark)
            mark[strlen("=> ?")] = '\0';
        if (strncmp(line, "why ", strlen("why ")) != 0)
            puts(line);
    }
    return EXIT_WELL;
}

static int set_homework(uint64_t seed, bool printing, bool json)
{
    char *text = homework_write(seed);
    struct label name = text_label("problem-%" PRIu64, seed);
    struct problem problem;
    struct script *script = script_parse(text, name.text, name.text, &problem);
    int status = !script    ? EXIT_TROUBLE
                 : printing ? print_without_answers(text)
                            : ask(script, json);

    if (!script)
        problem_report(&problem, name.text);
    script_free(script);
    free(text);
    return status;
}

static int run(int argc, char **argv)
{
    bool json = false, printing = false, seeded = false;
    uint64_t seed = 0;

    for (int key; (key = command_next_option(&command_quiz, argc, argv)) != -1;) {
        json |= key == 'j';
        printing |= key == 'p';
        seeded |= key == 's';
        if (key == 's')
            seed = command_number(&command_quiz, "seed", optarg, 0, INT64_MAX);
    }
    if (printing && (json || !seeded))
        command_misuse(&command_quiz, "--print goes with --seed alone");
    if (seeded && optind < argc)
        command_misuse(&command_quiz, "give a lesson or --seed, not both");
    if (seeded)
        return set_homework(seed, printing, json);

    struct script *loaded;
    const struct script *lesson =
        library_find_lesson(command_operand(&command_quiz, argc, argv, "NAME or FILE"), &loaded);
    int status = lesson ? ask(lesson, json) : EXIT_TROUBLE;
    script_free(loaded);
    return status;
}

const struct command command_quiz = {
    .name = "quiz",
    .usage = "[--json] NAME|FILE\n[--json|--print] --seed N",
    .summary = "predict what each call gives, and get a score",
    .description =
        "Run a lesson, and ask for a prediction before each call that ends in \"=> ?\".\n"
        "Answers come from standard input, one a line: a number, some text, an errno, or\n"
        "\"blocks\". It exits with 1 unless all are right.",
    .options =
        (const struct command_option[]){
            {'j', "json", NULL, "print only the score and the questions, as JSON"},
            {'s', "seed", "N", "make a fresh problem, the same for the same N"},
            {'p', "print", NULL, "only print that problem, without its answers"},
            {0},
        },
    .run = run,
};
