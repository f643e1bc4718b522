#include "script/parse/scope.h"

#include "base/text.h"

#include <string.h>
#include <wctype.h>

int scope_find_process(const struct scope *scope, const char *name)
{
    for (int i = 0; i < scope->process_count; i++)
        if (strcmp(scope->processes[i].name, name) == 0)
            return i;
    return -1;
}

int scope_find_name(const struct scope *scope, const char *name)
{
    for (int i = 0; i < scope->name_count; i++)
        if (strcmp(scope->names[i], name) == 0)
            return i;
    return -1;
}

static bool is_name(const struct word *word, size_t size, struct problem *problem)
{
    bool sound = !word->quoted;
    wchar_t character;

    for (size_t i = 0, length; sound && i < word->length; i += length) {
        length = text_decode(word->text + i, &character);
        sound = length && (character == '_' || (i ? iswalnum(character) : iswalpha(character)));
    }
    if (!sound)
        return refuse(problem, "'%s' cannot be a name: use a letter, then letters, digits and _",
                      word->text);
    return word->length < size ||
           refuse(problem, "the name '%s' is longer than %zu bytes", word->text, size - 1);
}

/* A stray capital would otherwise start a second process without a word. */
static bool is_distinct(const struct word *word, const char *known, struct problem *problem)
{
    return strcasecmp(word->text, known) != 0 ||
           refuse(problem, "'%s' and '%s' differ only in letter case; spell them alike, or apart",
                  word->text, known);
}

int scope_add_process(struct scope *scope, const struct word *word, struct problem *problem)
{
    if (!is_name(word, PROCESS_NAME_SIZE, problem))
        return -1;

    int found = scope_find_process(scope, word->text);
    if (found >= 0)
        return found;
    for (int i = 0; i < scope->process_count; i++)
        if (!is_distinct(word, scope->processes[i].name, problem))
            return -1;
    if (scope->process_count == PROCESSES_MAX) {
        problem_set(problem, "a script may have %d processes at most", PROCESSES_MAX);
        return -1;
    }
    memcpy(scope->processes[scope->process_count].name, word->text, word->length + 1);
    return scope->process_count++;
}

int scope_add_name(struct scope *scope, const struct word *word, struct problem *problem)
{
    if (!is_name(word, NAME_SIZE, problem))
        return -1;

    int found = scope_find_name(scope, word->text);
    if (found >= 0)
        return found;
    for (int i = 0; i < scope->name_count; i++)
        if (!is_distinct(word, scope->names[i], problem))
            return -1;
    if (scope->name_count == NAMES_MAX) {
        problem_set(problem, "a script may have %d names at most", NAMES_MAX);
        return -1;
    }
    memcpy(scope->names[scope->name_count], word->text, word->length + 1);
    return scope->name_count++;
}
