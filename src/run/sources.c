#include "run/sources.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define LINE_SHOWN 160

static char *read_whole(const char *path)
{
    struct stat info;
    FILE *file = stat(path, &info) == 0 && S_ISREG(info.st_mode) && info.st_size <= SOURCE_BYTES_MAX
                     ? fopen(path, "re")
                     : NULL;

    if (!file)
        return NULL;

    char *text = must(malloc(info.st_size + 1));
    text[fread(text, 1, info.st_size, file)] = '\0';
    fclose(file);
    return text;
}

struct source *sources_find(struct sources *sources, const char *path)
{
    size_t i = 0;

    while (path && i < sources->count && strcmp(sources->items[i].path, path) != 0)
        i++;
    if (!path || i == SOURCES_MAX)
        return NULL;
    if (i == sources->count)
        sources->items[sources->count++] = (struct source){path, .text = read_whole(path)};
    return sources->items[i].text ? &sources->items[i] : NULL;
}

struct string source_line(const struct source *source, int line)
{
    const char *text = line > 0 ? source->text : NULL;
    struct string shown = {""};

    for (; text && line > 1; line--)
        text = (text = strchr(text, '\n')) ? text + 1 : NULL;
    if (!text)
        return shown;
    text += strspn(text, " \t");

    char *copy = must(strndup(text, strcspn(text, "\r\n")));
    for (char *tab = copy; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    text_escape_into(shown.text, LINE_SHOWN, copy);
    free(copy);
    return shown;
}

void sources_clear(struct sources *sources)
{
    while (sources->count > 0)
        free(sources->items[--sources->count].text);
}
