#include "check/as_c_text.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

#define COMMENT_WIDTH 80
#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* A hexadecimal escape would take in the digits after it, and two ? can start a trigraph. */
void c_print_string(FILE *out, const char *text, size_t length)
{
    fputc('"', out);
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = text[i];

        if (byte == '\n')
            fputs("\\n", out);
        else if (byte < ' ' || byte > '~' || (byte == '?' && i && text[i - 1] == '?'))
            fprintf(out, "\\%03o", byte);
        else
            fprintf(out, "%s%c", byte == '"' || byte == '\\' ? "\\" : "", byte);
    }
    fputc('"', out);
}

void c_print_comment(FILE *out, const char *text)
{
    char *escaped = must_escape(text);
    char *rest = escaped;
    size_t column = 0;

    fputs(" *", out);
    for (const char *word; (word = strtok_r(rest, " ", &rest)); column += strlen(word) + 1) {
        if (column && column + strlen(word) > COMMENT_WIDTH) {
            fputs("\n *", out);
            column = 0;
        }
        fputc(' ', out);
        for (const char *at = word; *at; at++) {
            fputc(*at, out);
            if (!strncmp(at, "*/", 2) || !strncmp(at, "/*", 2) || !strncmp(at, "??", 2))
                fputc(' ', out);
        }
    }
    fputc('\n', out);
    free(escaped);
}

/* No name starts with a digit, so an index cannot be taken for another name. */
static struct label identifier(const char *prefix, const char *name, int index, const char *bare)
{
    if (!name[1] && strchr(bare, *name))
        return text_label("%s", name);
    if (!name[strspn(name, LOWER UPPER "0123456789_")])
        return text_label("%s_%s", prefix, name);
    return text_label("%s_%d", prefix, index);
}

struct label c_variable(const struct scope *scope, int name, enum name_kind kind)
{
    return identifier(kind == NAME_MAP ? "map" : "fd", scope->names.items[name], name,
                      kind == NAME_MAP ? "" : LOWER);
}

struct label c_process(const struct scope *scope, int process)
{
    if (process < 0)
        return text_label("MAIN");
    return identifier("PROCESS", scope->process_names.items[process], process, UPPER);
}
