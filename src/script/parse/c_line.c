#include "script/parse/c_line.h"

#include "script/parse/argument.h"
#include "script/parse/c_call.h"
#include "script/verbs/table.h"

#include <string.h>

/* Whether a verb could be the word with this index. */
static bool is_verb_place(const struct words *words, size_t index)
{
    return index == 0 || word_is(&words->items[index - 1], ":") ||
           word_is(&words->items[index - 1], "=");
}

static bool is_over(const char *rest)
{
    return strchr("#&", *skip_blanks(rest)) != NULL;
}

/* A file may be called "->", so it is an arrow only where it could not be a path. */
static size_t arrow_length(const struct c_line *line, const struct words *words, const char *text)
{
    size_t length = strncmp(text, "->", 2) == 0            ? 2
                    : strncmp(text, "→", strlen("→")) == 0 ? strlen("→")
                                                           : 0;
    struct parameter next;

    if (!length || line->has_arrow || line->has_call || !line->verb)
        return line->has_call && !line->has_arrow ? length : 0;
    if (!verb_parameter(line->verb, words->count - line->verb_index - 1, &next) ||
        next.type != ARGUMENT_PATH)
        return length;

    const char *after = skip_blanks(text + length);
    bool is_path = !next.optional || !verb_needs_process(line->verb) || after == text + length ||
                   is_over(after) || *after == '=';
    return is_path ? 0 : length;
}

bool c_line_take(struct c_line *line, struct words *words, const char **cursor,
                 struct problem *problem)
{
    const char *text = *cursor;
    size_t arrow = arrow_length(line, words, text);

    if (arrow) {
        *cursor += arrow;
        line->has_arrow = true;
        return words_add(words, &(struct word){.text = "=>", .length = 2}, problem);
    }
    if (line->has_arrow && *text == '(') {
        if (!strchr(text, ')'))
            return refuse(problem, "the closing ) is missing");
        *cursor = strchr(text, ')') + 1;
    } else if (line->has_call && !line->has_arrow && *text == ';') {
        ++*cursor;
    } else if (!line->has_call && !line->has_arrow && is_verb_place(words, words->count) &&
               c_call_starts(text)) {
        line->has_call = true;
        return c_call_take(words, cursor, problem);
    } else if (line->has_call && !line->has_arrow && !strchr("=&", *text)) {
        return refuse(problem, "unexpected '%s' after the call; a line has one call", text);
    }
    return true;
}

void c_line_note_word(struct c_line *line, struct words *words)
{
    struct word *word = &words->items[words->count - 1];
    bool may_be_path = !line->has_arrow && line->verb && strstr(line->verb->usage, "PATH");

    if (!word->quoted && word->text[word->length - 1] == ';' && !may_be_path)
        word->text[--word->length] = '\0';
    if (word_is(word, "=>")) {
        line->has_arrow = true;
    } else if (is_verb_place(words, words->count - 1) && !line->has_arrow) {
        line->verb = word->quoted ? NULL : verb_find(word->text);
        line->verb_index = words->count - 1;
    }
    if (!word->quoted && word->length == 0)
        words->count--;
}
