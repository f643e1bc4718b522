/* lastclose shell: the prompt's loop, and the words that only it knows. */
#include "base/interrupt.h"
#include "base/report.h"
#include "cli/command.h"
#include "course/prompt.h"
#include "course/shell.h"
#include "script/parse/source.h"
#include "script/parse/split.h"
#include "script/verbs/table.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char greeting[] = "Type a call, such as   A: f = open data rw,create\n"
                               "Also: help [VERB], save FILE, quit. Tab completes.\n";

static bool print_help(const struct word *topic)
{
    const struct verb *verb = topic ? verb_find(topic->text) : NULL;

    if (verb) {
        verb_print_help(stdout, verb);
    } else if (topic) {
        report("unknown verb '%s'; %shelp lists them", topic->text,
               verb_suggestion(topic->text).text);
    } else {
        verb_print_all(stdout);
        printf("\n%s", greeting);
    }
    return verb || !topic;
}

/* Returns false for quit. */
static bool dispatch(struct shell *shell, const char *line)
{
    struct problem problem;
    struct words words;
    bool plain = words_split(&words, line, &problem) && words.count <= 2;
    bool done = false;

    if (plain && (words_accept(&words, "quit") || words_accept(&words, "exit")))
        return false;
    if (plain && words_accept(&words, "help"))
        done = print_help(words_peek(&words));
    else if (!plain || !words_accept(&words, "save"))
        done = shell_run_line(shell, line);
    else if (words_peek(&words))
        done = shell_save(shell, words_peek(&words)->text);
    else
        report("FILE is missing: save FILE");
    shell->refused |= !done;
    return true;
}

/* Returns false at the end. On a terminal, Ctrl-C only gives up the line or the wait. */
static bool take_line(struct shell *shell)
{
    size_t length;
    char *typed = prompt_read(&shell->script->scope, &length);
    struct problem problem;
    char *text = typed ? source_decode(typed, length, &problem) : NULL;
    bool going_on = typed;

    /* The rest of such a line may never end, so it is not looked for. */
    if (length >= PROMPT_LINE_MAX && !isatty(STDIN_FILENO)) {
        report("a line may be %d bytes at most", LINE_SIZE_MAX);
        shell->status = EXIT_TROUBLE;
    } else if (typed && !text) {
        report("%s", problem.text);
        shell->refused = true;
    } else if (ferror(stdin) && !interrupt_pending()) {
        report("standard input: %s", strerror(errno));
        shell->status = EXIT_TROUBLE;
    }
    /* A carriage return alone ends a line too. */
    for (char *rest = text; rest && *rest && going_on && shell->status != EXIT_TROUBLE;)
        going_on = dispatch(shell, strsep(&rest, "\n"));
    fflush(stdout);
    free(typed);
    free(text);
    if (interrupt_pending() == SIGINT && isatty(STDIN_FILENO)) {
        interrupt_clear();
        clearerr(stdin);
        return true;
    }
    return going_on && !interrupt_pending() && shell->status != EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    struct shell shell;

    command_next_option(&command_shell, argc, argv);
    interrupt_catch();
    if (shell_open(&shell,
                   optind < argc ? command_operand(&command_shell, argc, argv, "") : NULL)) {
        if (isatty(STDIN_FILENO))
            fputs(greeting, stdout);
        while (take_line(&shell))
            continue;
    }

    int status = shell_close(&shell);
    interrupt_deliver();
    return shell.refused && !isatty(STDIN_FILENO) ? EXIT_TROUBLE : status;
}

const struct command command_shell = {
    .name = "shell",
    .usage = "[DIR]",
    .summary = "make system calls at a prompt, and see what they cause",
    .description =
        "Take the lines of a lesson at a prompt, and run each at once. It works on a\n"
        "scratch filesystem, or in a scratch folder under DIR. \"save FILE\" keeps what was\n"
        "typed, with its results, as a lesson; \"help\" lists the verbs.",
    .run = run,
};
