#include "script/parse/library.h"

#include "base/memory.h"
#include "base/report.h"

#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

char *library_path(const char *name)
{
    /* In a build directory; under a prefix, even one that has been moved; where configure said. */
    static const char *const roots[] = {"build-data", "../share/lastclose", PKGDATADIR};
    char program[PATH_MAX] = "";

    if (readlink("/proc/self/exe", program, sizeof(program) - 1) > 0)
        strrchr(program, '/')[1] = '\0';
    for (size_t i = 0; i < sizeof(roots) / sizeof(roots[0]); i++) {
        char *path = must_format("%s%s/%s", *roots[i] == '/' ? "" : program, roots[i], name);
        char *found = realpath(path, NULL);

        free(path);
        if (found)
            return found;
    }
    report("%s/%s is missing; run make install", PKGDATADIR, name);
    return NULL;
}

struct script *library_load(const char *folder, const char *pattern)
{
    char *directory = library_path(folder);
    struct dirent **entries = NULL;
    int count = directory ? scandir(directory, &entries, NULL, alphasort) : 0;
    struct script *first = NULL;
    struct script **end = &first;
    bool sound = directory;

    for (int i = 0; i < count; i++) {
        if (sound && fnmatch(pattern, entries[i]->d_name, FNM_PERIOD) == 0) {
            char *path = must_format("%s/%s", directory, entries[i]->d_name);

            sound = (*end = script_load(path)) != NULL;
            while (*end)
                end = &(*end)->next;
            free(path);
        }
        free(entries[i]);
    }
    if (sound && !first)
        report("%s has no %s file that can be read; run make install", directory, pattern);
    FREE_ALL(entries, directory);
    if (sound)
        return first;
    script_free(first);
    return NULL;
}

bool library_is_file(const char *word)
{
    return strpbrk(word, "/.");
}

const struct script *library_find(const struct script *list, const char *name)
{
    while (list && strcasecmp(list->name, name) != 0)
        list = list->next;
    return list;
}

const struct script *library_find_lesson(const char *word, struct script **loaded)
{
    if (!library_is_file(word)) {
        char *name = script_name_of(word);
        const struct script *lesson =
            library_find(*loaded = library_load("lessons", "*.lesson"), name);

        free(name);
        if (!lesson && *loaded && access(word, F_OK) != 0)
            report("there is no lesson or file called '%s'; see lastclose lesson --list", word);
        if (lesson || access(word, F_OK) != 0)
            return lesson;
        script_free(*loaded);
    }
    *loaded = script_load(word);
    if (!*loaded || !(*loaded)->next)
        return *loaded;
    report("%s has several checks; run it with: lastclose check DIR %s", word, word);
    return NULL;
}
