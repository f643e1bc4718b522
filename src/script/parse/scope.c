#include "script/parse/scope.h"

#include "base/text.h"

#include <string.h>
#include <wctype.h>

int name_list_find(const struct name_list *list, const char *name)
{
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->items[i], name) == 0)
            return i;
    return -1;
}

static bool is_name(const struct word *word, size_t size, struct problem *problem)
{
    bool sound = !word->quoted;
    wchar_t character;

    /* pipe(p) sets p[0] and p[1]. */
    size_t end = word->length;
    if (size == NAME_SIZE && end > 3 &&
        (strcmp(word->text + end - 3, "[0]") == 0 || strcmp(word->text + end - 3, "[1]") == 0))
        end -= 3;
    for (size_t i = 0, length; sound && i < end; i += length) {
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
static bool is_distinct(const struct word *word, const struct name_list *list,
                        struct problem *problem)
{
    for (int i = 0; i < list->count; i++)
        if (strcasecmp(word->text, list->items[i]) == 0)
            return refuse(problem,
                          "'%s' and '%s' differ only in letter case; spell them alike, or apart",
                          word->text, list->items[i]);
    return true;
}

static int add(struct name_list *list, int max, size_t size, const char *plural,
               const struct word *word, struct problem *problem)
{
    int found = name_list_find(list, word->text);

    if (!is_name(word, size, problem) || (found < 0 && !is_distinct(word, list, problem)))
        return -1;
    if (found >= 0)
        return found;
    if (list->count == max) {
        problem_set(problem, "a script may have %d %s at most", max, plural);
        return -1;
    }
    memcpy(list->items[list->count], word->text, word->length + 1);
    return list->count++;
}

int scope_add_process(struct scope *scope, const struct word *word, struct problem *problem)
{
    return add(&scope->process_names, PROCESSES_MAX, PROCESS_NAME_SIZE, "processes", word, problem);
}

int scope_add_name(struct scope *scope, const struct word *word, struct problem *problem)
{
    return add(&scope->names, NAMES_MAX, NAME_SIZE, "names", word, problem);
}
