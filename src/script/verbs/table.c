#include "script/verbs/table.h"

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
    return NULL;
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
