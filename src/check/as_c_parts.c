#include "check/as_c_parts.h"

#include "base/lines.h"
#include "base/memory.h"
#include "base/report.h"
#include "script/parse/library.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define PART_MARK "//@ "
#define CONDITION_MARK " //if "

struct part {
    char *word;
    struct lines lines;
    bool needed;
};

struct template_file {
    struct part *parts; /* the last is main() */
    size_t count;
};

/* The length of the identifier, literal, comment or other character that starts the code. */
static size_t token_length(const char *code)
{
    size_t length = 1;

    if (*code == '"' || *code == '\'') {
        while (code[length] && code[length] != *code)
            length += code[length] == '\\' && code[length + 1] ? 2 : 1;
        return length + (code[length] != '\0');
    }
    if (strncmp(code, "/*", 2) == 0)
        return strstr(code, "*/") ? (size_t)(strstr(code, "*/") - code) : strlen(code);
    for (length = 0; isalnum((unsigned char)code[length]) || code[length] == '_';)
        length++;
    return length ? length : 1;
}

static bool code_uses(const char *code, const char *word)
{
    for (size_t length; *code; code += length) {
        length = token_length(code);
        if (length == strlen(word) && strncmp(code, word, length) == 0)
            return true;
    }
    return false;
}

static bool is_met(const char *calls, const char *condition)
{
    return *condition == '!' ? !code_uses(calls, condition + 1) : code_uses(calls, condition);
}

/* Leaves out the lines whose condition the calls do not meet. */
static void read_parts(struct template_file *file, FILE *in, const char *calls)
{
    struct part *part = NULL;
    char *line = NULL;
    size_t size;

    while (getline(&line, &size, in) > 0) {
        char *condition = strstr(line, CONDITION_MARK);

        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, PART_MARK, strlen(PART_MARK)) == 0) {
            part = APPEND(file->parts, file->count);
            part->word = must(strdup(line + strlen(PART_MARK)));
        } else if (part && (!condition || is_met(calls, condition + strlen(CONDITION_MARK)))) {
            lines_add(&part->lines, "%.*s", condition ? (int)(condition - line) : (int)strlen(line),
                      line);
        }
    }
    free(line);
}

static bool is_used_after(const struct template_file *file, const struct part *part)
{
    for (const struct part *user = part + 1; user < file->parts + file->count; user++)
        for (size_t i = 0; user->needed && i < user->lines.count; i++)
            if (code_uses(user->lines.items[i], part->word))
                return true;
    return false;
}

static int compare_lines(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

/* Moves #include lines to `includes`, and makes one blank line of several. */
static char *join_parts(const struct part *parts, size_t count, struct lines *includes)
{
    char *text = NULL;
    size_t size;
    FILE *out = must(open_memstream(&text, &size));
    bool gap = true;

    for (const struct part *part = parts; part < parts + count; part++) {
        for (size_t i = 0; part->needed && i < part->lines.count; i++) {
            const char *line = part->lines.items[i];

            if (strncmp(line, "#include", strlen("#include")) == 0) {
                lines_add(includes, "%s", line);
                continue;
            }
            if (*line)
                fprintf(out, "%s%s\n", gap ? "\n" : "", line);
            gap = !*line;
        }
    }
    fclose(out);
    return must(text);
}

static char *join_includes(struct lines *includes)
{
    char *text = NULL;
    size_t size;
    FILE *out = must(open_memstream(&text, &size));

    if (includes->count)
        qsort(includes->items, includes->count, sizeof(char *), compare_lines);
    for (size_t i = 0; i < includes->count; i++)
        if (i == 0 || strcmp(includes->items[i - 1], includes->items[i]) != 0)
            fprintf(out, "%s\n", includes->items[i]);
    fclose(out);
    return must(text);
}

bool c_parts_choose(struct c_parts *parts, const char *calls)
{
    char *path = library_path("as_c.template");
    FILE *in = path ? fopen(path, "re") : NULL;
    struct template_file file = {0};
    struct lines includes = {0};

    if (in) {
        read_parts(&file, in, calls);
        fclose(in);
    }
    if (path && !file.count)
        report("%s cannot be read; run make install", path);
    free(path);
    if (!file.count)
        return false;
    /* As in any C file, a part uses only those above it. */
    for (size_t i = file.count; i-- > 0;)
        file.parts[i].needed = i == file.count - 1 || code_uses(calls, file.parts[i].word) ||
                               is_used_after(&file, &file.parts[i]);
    parts->helpers = join_parts(file.parts, file.count - 1, &includes);
    parts->main = join_parts(file.parts + file.count - 1, 1, &includes);
    parts->includes = join_includes(&includes);
    lines_clear(&includes);
    for (size_t i = 0; i < file.count; i++) {
        free(file.parts[i].word);
        lines_clear(&file.parts[i].lines);
    }
    free(file.parts);
    return true;
}
