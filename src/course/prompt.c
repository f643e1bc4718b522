#include "course/prompt.h"

#include "base/memory.h"
#include "script/parse/argument.h"
#include "script/verbs/table.h"

#include <editline/readline.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* libedit's callbacks take no context. */
static const struct scope *known;
static size_t next_candidate;
static bool wants_verb;

/* Each word that could stand here in turn, then NULL. */
static const char *candidate(size_t index)
{
    static const char *const commands[] = {"help", "save", "quit"};

    if (index < (size_t)known->process_names.count)
        return known->process_names.items[index];
    index -= known->process_names.count;
    if (!wants_verb)
        return index < (size_t)known->names.count ? known->names.items[index]
                                                  : open_flag_word(index - known->names.count);
    for (const struct verb *verb = NULL; (verb = verb_next(verb)) && verb->help;)
        if (index-- == 0)
            return verb->name;
    return index < sizeof(commands) / sizeof(commands[0]) ? commands[index] : NULL;
}

static char *next_match(const char *start, int state)
{
    const char *word;

    if (state == 0)
        next_candidate = 0;
    while ((word = candidate(next_candidate++)))
        if (strncmp(word, start, strlen(start)) == 0)
            return strdup(word);
    return NULL;
}

static char **complete(const char *start, int offset, int end)
{
    (void)end;
    while (offset > 0 && rl_line_buffer[offset - 1] == ' ')
        offset--;
    wants_verb = offset == 0 || strchr(":=", rl_line_buffer[offset - 1]) ||
                 strncmp(rl_line_buffer, "help", strlen("help")) == 0;
    rl_attempted_completion_over = 1; /* never the names of files, which are not the script's */
    return rl_completion_matches(start, next_match);
}

char *prompt_read_plain(size_t *length)
{
    char *line = must(calloc(PROMPT_LINE_MAX + 1, 1));
    int byte = 0;

    for (*length = 0; *length < PROMPT_LINE_MAX && byte != '\n' && (byte = getchar()) != EOF;)
        line[(*length)++] = (char)byte;
    if (*length > 0)
        return line;
    free(line);
    return NULL;
}

char *prompt_read(const struct scope *scope, size_t *length)
{
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return prompt_read_plain(length);
    known = scope;
    rl_readline_name = "lastclose";
    rl_basic_word_break_characters = (char *)" \t:=,";
    rl_attempted_completion_function = complete;

    char *line = readline("lastclose> ");
    *length = line ? strlen(line) : 0;
    if (!line)
        putchar('\n');
    else if (*line)
        add_history(line);
    return line;
}
