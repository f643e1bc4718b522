#include "audit/ignore.h"

#include "audit/script.h"
#include "base/memory.h"
#include "base/report.h"
#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#define LINE_BYTES_MAX 16384
#define PATTERN_BYTES_MAX 600 /* of one that we write; a longer one ends with a star */

static const char *const part_names[] = {"kind", "path", "command", "function"};

static char *skip_blanks(char *text)
{
    while (isspace((unsigned char)*text) || strncmp(text, "\u00a0", 2) == 0)
        text += isspace((unsigned char)*text) ? 1 : 2;
    return text;
}

/* Takes away quotes and decodes \xNN. Other backslashes are left to fnmatch(). NULL for a lone
 * quote. */
static char *take_pattern(char **cursor)
{
    char *pattern = must(malloc(strlen(*cursor) + 1)), *out = pattern, *at = *cursor;
    char quote = 0;

    for (; *at && (quote || skip_blanks(at) == at); at++) {
        if (quote ? *at == quote : *at == '"' || *at == '\'') {
            quote = (char)(quote ? 0 : *at);
        } else if (*at == '\\' && at[1] == 'x' && isxdigit((unsigned char)at[2]) &&
                   isxdigit((unsigned char)at[3])) {
            *out++ = '\\';
            *out++ = (char)strtol((char[]){at[2], at[3], '\0'}, NULL, 16);
            at += 3;
        } else {
            if (*at == '\\' && at[1])
                *out++ = *at++;
            *out++ = *at;
        }
    }
    *out = '\0';
    *cursor = at;
    if (quote)
        free(pattern);
    return quote ? NULL : pattern;
}

/* Returns what is wrong with it, or "". */
static struct string parse_rule(struct ignore_rule *rule, char *at,
                                bool (*is_kind)(const char *pattern))
{
    for (; *(at = skip_blanks(at)) && *at != '#';) {
        size_t length = strcspn(at, "= \t\r\n"), part = 0;

        if (*skip_blanks(at + length) == '=') {
            while (part < RULE_PARTS && (strlen(part_names[part]) != length ||
                                         strncasecmp(at, part_names[part], length) != 0))
                part++;
            if (part == RULE_PARTS)
                return format_string(
                    "'%.*s=' is none of kind=, path=, command= and function=", (int)length, at);
            at = skip_blanks(skip_blanks(at + length) + 1);
        }
        if (rule->patterns[part])
            return format_string("a rule has one %s at most; quote a pattern that has spaces",
                                 part_names[part]);
        if (!(rule->patterns[part] = take_pattern(&at)))
            return format_string("a closing quote is missing");
        if (!*rule->patterns[part])
            return format_string("%s= has no pattern", part_names[part]);
        for (char *letter = rule->patterns[part]; part == RULE_KIND && *letter; letter++)
            *letter = (char)tolower((unsigned char)*letter);
        if (part == RULE_KIND && !is_kind(rule->patterns[part]))
            return format_string("'%s' is no kind of finding; audit --help lists them",
                                 rule->patterns[part]);
    }
    return format_string("%s", "");
}

/* A line may be pasted from a report, with its label. */
static char *skip_start(char *line)
{
    line = skip_blanks(line + (strncmp(line, "\ufeff", 3) == 0 ? 3 : 0));
    return skip_blanks(line + (strncmp(line, "Ignore:", 7) == 0 ? 7 : 0));
}

bool ignores_load(struct ignores *ignores, const char *path, bool (*is_kind)(const char *pattern))
{
    FILE *file = fopen(path, "re");
    struct string problem = {""};
    char line[LINE_BYTES_MAX];
    size_t number = 0;

    while (file && !*problem.text && fgets(line, sizeof(line), file)) {
        char *start = skip_start(line);

        number++;
        if ((!strchr(line, '\n') && !feof(file)) || (unsigned char)*line >= 0xfe)
            problem = format_string("this is not UTF-8 text in lines of less than 16 KiB");
        else if (*skip_blanks(strchrnul(line, '\r')))
            problem = format_string("a line ends with CR alone; save the file with LF or CRLF");
        else if (*start && *start != '#')
            problem = parse_rule(APPEND(ignores->rules, ignores->count), start, is_kind);
    }

    bool read = file && !ferror(file);
    if (!read)
        report("cannot read %s: %s", path, strerror(errno));
    else if (*problem.text)
        report("%s:%zu: %s", path, number, problem.text);
    if (file)
        fclose(file);
    return read && !*problem.text;
}

void ignores_clear(struct ignores *ignores)
{
    for (size_t i = 0; i < ignores->count; i++)
        for (size_t part = 0; part < RULE_PARTS; part++)
            free(ignores->rules[i].patterns[part]);
    free(ignores->rules);
}

static bool matches(const char *pattern, const char *text)
{
    return !pattern || (text && fnmatch(pattern, text, 0) == 0);
}

static bool has_function(const char *pattern, const struct stack *stack)
{
    for (size_t i = 0; stack && i < stack->count; i++)
        if (matches(pattern, stack->frames[i]->function))
            return true;
    return !pattern;
}

bool ignores_match(const struct ignores *ignores, const struct finding *finding)
{
    for (size_t i = 0; ignores && i < ignores->count; i++) {
        char *const *patterns = ignores->rules[i].patterns;

        if (matches(patterns[RULE_KIND], finding->kind->name) &&
            matches(patterns[RULE_PATH], finding->path) &&
            matches(patterns[RULE_COMMAND], finding->process.comm) &&
            (has_function(patterns[RULE_FUNCTION], finding->fault.stack) ||
             has_function(patterns[RULE_FUNCTION], finding->opened)))
            return true;
    }
    return false;
}

/* With `loosely`, a star stands for each number, since those differ from run to run. */
static struct string pattern_for(const char *text, bool loosely)
{
    struct string pattern = {""};
    char *out = pattern.text;

    for (; *text && out < pattern.text + PATTERN_BYTES_MAX; text++) {
        unsigned char byte = *text;

        if (loosely && isdigit(byte))
            out = stpcpy(out, isdigit((unsigned char)text[1]) ? "" : "*");
        else if (byte <= ' ' || byte >= 0x7f)
            out += sprintf(out, "\\x%02x", byte);
        else
            out += sprintf(out, "%s%c", strchr("\\*?[\"'#", byte) ? "\\" : "", byte);
    }
    memcpy(out, *text || out == pattern.text ? "*" : "\0", 2);
    return pattern;
}

struct string ignore_rule_for(const struct finding *finding)
{
    const struct stack *stack = finding->fault.stack;
    const struct frame *frame = stack && !stack_is_of_script(stack) ? stack_own_frame(stack) : NULL;
    bool by_function = frame && frame->function;

    return format_string(
        "%s command=%s %s=%s", finding->kind->name, pattern_for(finding->process.comm, false).text,
        by_function ? "function" : "path",
        pattern_for(by_function ? frame->function : finding->path, !by_function).text);
}
