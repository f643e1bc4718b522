#include "script/parse/split.h"

#include "script/parse/c_line.h"

#include <string.h>

static bool take_next(struct words *words, struct c_line *c_line, const char **cursor,
                      struct problem *problem)
{
    const char *start = *cursor;
    struct word word = {0};

    if (!c_line_take(c_line, words, cursor, problem))
        return false;
    if (*cursor != start)
        return true;
    if (!word_take(&word, cursor, problem) || !words_add(words, &word, problem))
        return false;
    c_line_note_word(c_line, words);
    return true;
}

bool words_split(struct words *words, const char *line, struct problem *problem)
{
    struct c_line c_line = {0};
    const char *cursor = line;

    words->count = words->next = 0;
    while (*cursor && *cursor != '#' && !(c_line.has_call && strncmp(cursor, "//", 2) == 0)) {
        size_t gap = *cursor == ',' || *cursor == '|' ? 1 : blank_length(cursor);
        size_t offset = cursor - line;
        size_t first = words->count;

        cursor += gap;
        if (!gap && !take_next(words, &c_line, &cursor, problem))
            return false;
        while (first < words->count)
            words->items[first++].offset = offset;
    }
    words->comment = cursor - line;
    return true;
}
