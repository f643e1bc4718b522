#include "script/parse/script.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

struct script *script_new(const char *file, const char *name)
{
    struct script *script = must(calloc(1, sizeof(*script)));

    script->file = must(strdup(file));
    script->name = must(strdup(name));
    script->repeat = 1;
    return script;
}

const char *script_side(const struct script *script)
{
    return !script->both ? "" : script->nfs_side ? "nfs" : "posix";
}

void script_rewind(struct script *script, size_t count, const struct scope *scope)
{
    while (script->step_count > count) {
        struct step *step = script->steps[--script->step_count];

        free(step->prose);
        free(step);
    }
    script->scope = *scope;
}

void script_free(struct script *script)
{
    while (script) {
        struct script *next = script->nfs_twin ?: script->next;

        if (script->nfs_twin)
            next->next = script->next;
        script_rewind(script, 0, &(struct scope){0});
        free(script->text);
        FREE_ALL(script->file, script->name, script->title, script->lecture, script->covers,
                 script->standard, script->cause, script->lesson, script->control,
                 script->mount_options, script);
        script = next;
    }
}
