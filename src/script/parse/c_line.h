/* What C's habits add to a line: a call in parentheses, another arrow, a semicolon, a remark. */
#pragma once

#include "script/parse/words.h"

struct c_line {
    const struct verb *verb; /* NULL until a known one has come */
    size_t verb_index;
    bool has_call; /* in C's spelling */
    bool has_arrow;
};

/* Takes what is at the cursor if it is one of these. Otherwise the cursor stays. */
bool c_line_take(struct c_line *line, struct words *words, const char **cursor,
                 struct problem *problem);

/* Tells of a plain word that has just been added. It may be changed, or dropped. */
void c_line_note_word(struct c_line *line, struct words *words);
