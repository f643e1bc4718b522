#include "course/shell.h"

#include "base/exit_status.h"
#include "base/memory.h"
#include "base/output.h"
#include "base/report.h"
#include "script/parse/parser.h"
#include "script/parse/source.h"
#include "script/parse/split.h"
#include "script/verbs/table.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool begin_running(struct shell *shell)
{
    if (!place_open(&shell->place, &shell->workspace, shell->script)) {
        if (shell->place.needs)
            place_report_needs(&shell->place, shell->script);
        shell->status = EXIT_TROUBLE;
        return false;
    }
    shell->started = true;
    runner_start(&shell->runner, shell->script, &shell->workspace);
    shell->runner.lenient = true;
    printf("Working in ");
    text_print(stdout, shell->workspace.path);
    putchar('\n');
    return true;
}

bool shell_open(struct shell *shell, const char *directory)
{
    *shell = (struct shell){.place.directory = directory,
                            .transcript.out = stdout,
                            .script = script_new("shell", "shell")};
    return !directory || begin_running(shell);
}

int shell_close(struct shell *shell)
{
    if (shell->started) {
        runner_finish(&shell->runner);
        if (!workspace_close(&shell->workspace))
            shell->status = EXIT_TROUBLE;
    }
    picture_clear(&shell->picture);
    transcript_clear(&shell->transcript);
    script_free(shell->script);
    lines_clear(&shell->lines);
    return shell->status;
}

/* The lines that the parser takes, and that make no sense here. */
static bool suits_shell(const struct shell *shell, const char *line, struct problem *problem)
{
    struct words words;

    if (!words_split(&words, line, problem) || words.count == 0)
        return true;
    if (words_accept(&words, "check"))
        return refuse(problem, "'check' is for files of checks");
    for (size_t i = 1; i < words.count && word_is(&words.items[0], "mount"); i++)
        if (word_is(&words.items[i], "both"))
            return refuse(problem, "semantics=both is for lesson files; give posix or nfs");
    if (shell->place.directory && (words_accept(&words, "mount") || words_accept(&words, "fault") ||
                                   words_accept(&words, "delay")))
        return refuse(problem, "'%s' would affect more than this folder; leave DIR out",
                      words.items[0].text);
    if (shell->started && !shell->workspace.own_mount &&
        (words_accept(&words, "fault") || words_accept(&words, "delay")))
        return refuse(problem, "'%s' needs FUSE, which cannot be mounted here",
                      words.items[0].text);
    return true;
}

/* Success goes without saying, and a time would be different in the next run. */
static bool is_worth_expecting(const struct outcome *outcome)
{
    const struct step *step = outcome->step;

    if (step->process < 0 && !step->verb->read_only)
        return false;
    return outcome->reply.kind != REPLY_RETURNED || step->result == RESULT_TEXT ||
           (step->verb->read_only && strcasecmp(step->arguments[1].text, "mtime") != 0);
}

/* The line as it would have to be for its expectation to be met. The caller frees. */
static char *with_real_result(const char *line, const struct outcome *outcome)
{
    struct result_text result = reply_as_expectation(&outcome->reply, outcome->step->result);
    struct problem problem;
    struct words words;

    if (outcome->met && (outcome->step->wanted.count || outcome->step->background))
        return must(strdup(line));
    words_split(&words, line, &problem);
    while (words_peek(&words))
        words.next++;

    size_t length = words.next < words.count ? words.items[words.next].offset : words.comment;
    while (length > 0 && line[length - 1] == ' ')
        length--;
    if (!*result.text || !is_worth_expecting(outcome))
        return must(strndup(line, length));
    return must_format("%.*s => %s", (int)length, line, result.text);
}

/* Runs the step that the line made. Returns the line to keep, or NULL for none. */
static char *run_step(struct shell *shell, const char *line)
{
    struct outcome outcome;
    const struct step *step = shell->script->steps[shell->script->step_count - 1];
    char *kept = NULL;

    if (!shell->started && !begin_running(shell))
        return NULL;
    runner_step(&shell->runner, step, &outcome);
    transcript_print_step(&shell->transcript, &shell->runner, &outcome);
    if (outcome.call && !outcome.broken) {
        picture_take(&shell->picture, &shell->runner);
        transcript_print_picture(&shell->transcript, &shell->runner, &shell->picture, false);
    }
    if (!outcome.met && (step->wanted.count || !outcome.call)) {
        report("wanted %s, got %s", outcome.wanted.text, outcome.got.text);
        shell->status = EXIT_FOUND;
    }
    if (outcome.broken)
        shell->status = EXIT_TROUBLE;
    if (outcome.call || outcome.met)
        kept = outcome.call ? with_real_result(line, &outcome) : must(strdup(line));
    outcome_clear(&outcome);
    return kept;
}

static bool run_line(struct shell *shell, const char *line)
{
    struct script *script = shell->script;
    struct scope before = script->scope;
    size_t count = script->step_count;
    int number = (int)shell->lines.count + 1;
    struct problem problem;

    if (!suits_shell(shell, line, &problem) || !script_add_line(script, line, number, &problem)) {
        report("%s", problem.text);
        return false;
    }
    if (script->step_count == count || script->steps[count]->prose) {
        lines_add(&shell->lines, "%s", line);
        return true;
    }

    /* What later lines may say depends on what this one really did: whether it blocked, say. */
    char *kept = run_step(shell, line);
    script_rewind(script, count, &before);
    if (kept && script_add_line(script, kept, number, &problem))
        lines_add(&shell->lines, "%s", kept);
    else if (kept && script_add_line(script, line, number, &problem))
        lines_add(&shell->lines, "%s", line);
    free(kept);
    return true;
}

static bool lacks_process(const char *line)
{
    struct problem problem;
    struct words words;
    size_t start = 0;

    if (!words_split(&words, line, &problem))
        return false;
    for (size_t i = 0; i < words.count; i++) {
        if (word_is(&words.items[i], ":"))
            return false;
        if (word_is(&words.items[i], "="))
            start = i + 1;
    }
    if (start == words.count)
        return false;

    const struct verb *first = verb_find(words.items[0].text);
    const struct verb *verb = verb_find(words.items[start].text);
    return verb && verb_needs_process(verb) && *skip_blanks(line) != '>' &&
           !(first && verb_takes_prose(first));
}

bool shell_run_line(struct shell *shell, const char *line)
{
    const struct name_list *processes = &shell->script->scope.process_names;
    char *whole =
        lacks_process(line)
            ? must_format("%s: %s", processes->count ? processes->items[0] : "A", skip_blanks(line))
            : must(strdup(line));
    bool taken = run_line(shell, whole);

    free(whole);
    return taken;
}

bool shell_save(const struct shell *shell, const char *path)
{
    struct output output;
    size_t size = 0;

    for (size_t i = 0; i < shell->lines.count; i++)
        size += strlen(shell->lines.items[i]) + 1;
    if (!shell->script->scope.has_called) {
        report("there is no call to save yet");
    } else if (size > SOURCE_SIZE_MAX) {
        report("%s: a script may be %s at most", path, text_bytes(SOURCE_SIZE_MAX).text);
    } else if (access(path, F_OK) == 0) {
        report("%s exists; choose another name", path);
    } else if (output_begin(&output, path)) {
        for (size_t i = 0; i < shell->lines.count; i++)
            fprintf(output.file, "%s\n", shell->lines.items[i]);
        return output_finish(&output) && printf("Saved %zu lines.\n", shell->lines.count) > 0;
    }
    return false;
}
