#include "check/plan.h"

#include "base/memory.h"
#include "base/report.h"
#include "script/parse/library.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool matches(const char *pattern, const struct script *check)
{
    return fnmatch(pattern, check->name, FNM_CASEFOLD) == 0;
}

/* Patterns that overlap add a check once, but a name can be given again. */
static bool add_matching(struct plan *plan, const char *pattern)
{
    bool found = false;

    for (const struct script *check = plan->loaded; check; check = check->next) {
        bool is_there = false;

        if (!matches(pattern, check))
            continue;
        for (size_t i = 0; i < plan->count && strpbrk(pattern, "*?["); i++)
            is_there |= plan->checks[i] == check;
        if (!is_there)
            *APPEND(plan->checks, plan->count) = check;
        found = true;
        if (!strpbrk(pattern, "*?["))
            break;
    }
    return found;
}

static bool add_word(struct plan *plan, const char *word)
{
    struct script **end = &plan->loaded;

    if (!library_is_file(word) && add_matching(plan, word))
        return true;
    if (!library_is_file(word) && access(word, F_OK) != 0) {
        report("there is no check or file called '%s'; see lastclose check --list", word);
        return false;
    }
    while (*end)
        end = &(*end)->next;
    *end = script_load(word);
    for (const struct script *check = *end; check; check = check->next)
        *APPEND(plan->checks, plan->count) = check;
    return *end;
}

static bool exclude(struct plan *plan, const char *pattern)
{
    const struct script *any = plan->loaded;
    size_t kept = 0;

    for (size_t i = 0; i < plan->count; i++)
        if (!matches(pattern, plan->checks[i]))
            plan->checks[kept++] = plan->checks[i];
    plan->count = kept;
    while (any && !matches(pattern, any))
        any = any->next;
    if (!any)
        report("--exclude '%s' matches no check; see lastclose check --list", pattern);
    else if (!kept)
        report("--exclude '%s' leaves no check to run", pattern);
    return any && kept;
}

bool plan_make(struct plan *plan, char **words, const struct lines *excluded)
{
    plan->loaded = library_load("checks", "*.check");

    bool made = plan->loaded && (*words || add_matching(plan, "*"));
    for (; made && *words; words++)
        made = add_word(plan, *words);
    for (size_t i = 0; made && i < excluded->count; i++)
        made = exclude(plan, excluded->items[i]);
    return made;
}

void plan_clear(struct plan *plan)
{
    script_free(plan->loaded);
    free(plan->checks);
}
