#include "script/verbs/table.h"

#include <ctype.h>
#include <string.h>

#define HELP_COLUMN 30

extern struct verb_group verb_group_descriptors, verb_group_files, verb_group_names,
    verb_group_locks, verb_group_memory, verb_group_channels, verb_group_processes,
    verb_group_races, verb_group_directives, verb_group_headings, verb_group_folders;

/* In the order of the help. */
static const struct verb_group *const groups[] = {
    &verb_group_descriptors, &verb_group_files,    &verb_group_names,     &verb_group_locks,
    &verb_group_memory,      &verb_group_channels, &verb_group_processes, &verb_group_races,
    &verb_group_directives,  &verb_group_headings, &verb_group_folders,   NULL};

const struct verb *verb_next(const struct verb *verb)
{
    const struct verb_group *const *group = groups;

    if (verb && verb->next)
        return verb->next;
    while (verb && *group && *group++ != verb->group)
        continue;
    return *group ? (*group)->first : NULL;
}

const struct verb *verb_find(const char *name)
{
    for (const struct verb *verb = NULL; (verb = verb_next(verb)) && verb->help;)
        if (strcasecmp(name, verb->name) == 0)
            return verb;
    return strcasecmp(name, "lseek") == 0 ? &verb_seek : NULL;
}

/* Whether that many slips, each a letter added, dropped, changed or swapped, could part them. */
static bool is_within(const char *typed, const char *name, int slips)
{
    while (*typed && tolower((unsigned char)*typed) == *name) {
        typed++;
        name++;
    }
    if (!*typed || !*name || slips == 0)
        return strlen(typed) + strlen(name) <= (size_t)slips;
    return is_within(typed + 1, name, slips - 1) || is_within(typed, name + 1, slips - 1) ||
           is_within(typed + 1, name + 1, slips - 1) ||
           (typed[0] == name[1] && typed[1] == name[0] &&
            is_within(typed + 2, name + 2, slips - 1));
}

struct label verb_suggestion(const char *typed)
{
    for (int slips = 1; slips <= (strlen(typed) > 5 ? 2 : strlen(typed) > 2); slips++)
        for (const struct verb *verb = NULL; (verb = verb_next(verb)) && verb->help;)
            if (is_within(typed, verb->name, slips))
                return text_label("did you mean '%s'? ", verb->name);
    return (struct label){""};
}

void verb_print_help(FILE *out, const struct verb *verb)
{
    const char *names = verb->gives_pair ? "x y = " : verb->gives ? "x = " : "";
    int width = fprintf(out, "  %s%s %s", names, verb->name, verb->usage);

    if (width >= HELP_COLUMN) {
        fputc('\n', out);
        width = 0;
    }
    fprintf(out, "%*s%s\n", HELP_COLUMN - width, "", verb->help);
}

void verb_print_all(FILE *out)
{
    for (const struct verb *verb = NULL; (verb = verb_next(verb)) && verb->help;) {
        if (verb == verb->group->first)
            fprintf(out, "%s%s\n", verb->group == groups[0] ? "" : "\n", verb->group->title);
        verb_print_help(out, verb);
    }
}
