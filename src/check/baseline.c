#include "check/baseline.h"

#include "base/memory.h"
#include "base/output.h"
#include "check/control.h"
#include "script/parse/source.h"
#include "script/parse/split.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define HEADING                                                                              \
    "# Known failures, for lastclose check --baseline: a check's name or a pattern on each " \
    "line.\n"                                                                                \
    "# After a name, \"varies\" marks a race, which may pass by luck.\n"

static bool parse_line(struct known_line *line, struct problem *problem)
{
    struct words words;

    if (!words_split(&words, line->text, problem))
        return false;
    if (words.count > 2 || (words.count == 2 && !word_is(&words.items[1], "varies")))
        return refuse(problem,
                      "a line has one name or pattern, perhaps 'varies', and a comment after #");
    line->pattern = words.count ? must(strdup(words.items[0].text)) : NULL;
    line->varies = words.count == 2;
    return true;
}

bool baseline_load(struct baseline *baseline, const char *path)
{
    struct problem problem = {0};
    struct stat info;

    if (stat(path, &info) == 0 && info.st_size == 0 && !S_ISFIFO(info.st_mode))
        return true;

    char *text = source_read(path, &problem);
    bool sound = text;
    for (char *rest = text, *each; sound && (each = strsep(&rest, "\n")) && (rest || *each);) {
        struct known_line *line = APPEND(baseline->lines, baseline->count);

        line->text = must(strdup(each));
        problem.line = (int)baseline->count;
        sound = parse_line(line, &problem);
    }
    if (!sound)
        problem_report(&problem, path);
    free(text);
    return sound;
}

void baseline_clear(struct baseline *baseline)
{
    for (size_t i = 0; i < baseline->count; i++)
        FREE_ALL(baseline->lines[i].text, baseline->lines[i].pattern);
    free(baseline->lines);
}

static bool is_about(const struct known_line *line, const struct script *check)
{
    return line->pattern && (strcmp(line->pattern, check->name) == 0 ||
                             fnmatch(line->pattern, check->name, FNM_CASEFOLD) == 0);
}

static const struct known_line *find_line(const struct baseline *baseline,
                                          const struct script *check)
{
    for (size_t i = 0; i < baseline->count; i++)
        if (is_about(&baseline->lines[i], check))
            return &baseline->lines[i];
    return NULL;
}

static bool is_mended(const struct known_line *line, const struct check_entry *entry)
{
    return is_about(line, entry->check) && !line->varies && !strpbrk(line->pattern, "*?[") &&
           entry->result.verdict <= VERDICT_LATE;
}

void baseline_judge(const struct baseline *baseline, struct check_entry *entry)
{
    const struct known_line *line = find_line(baseline, entry->check);

    entry->known = line && entry->result.verdict == VERDICT_FAIL;
    entry->mended = line && is_mended(line, entry);
}

static void print_line(FILE *out, const struct script *check)
{
    bool plain = !check->name[strspn(check->name, "abcdefghijklmnopqrstuvwxyz0123456789-")];
    int width =
        fprintf(out, "%s%s", plain ? check->name : quote(check->name, strlen(check->name)).text,
                check_is_race(check) ? " varies" : "");

    if (check->title) {
        fprintf(out, "%*s # ", width < 40 ? 40 - width : 0, "");
        text_print(out, check->title);
    }
    fputc('\n', out);
}

/* What fails a check each time tends to lose races too, so those are listed however they came out.
 */
bool baseline_save(const struct baseline *old, const char *path, const struct check_entry *entries,
                   size_t count)
{
    struct output output;
    bool has_faults = false;

    if (!output_begin(&output, path))
        return false;
    fputs(old->count ? "" : HEADING, output.file);
    for (size_t i = 0; i < old->count; i++) {
        bool mended = false;

        for (size_t j = 0; j < count; j++)
            mended |= is_mended(&old->lines[i], &entries[j]);
        if (!mended)
            fprintf(output.file, "%s\n", old->lines[i].text);
    }
    for (size_t i = 0; i < count; i++)
        has_faults |= entries[i].result.verdict == VERDICT_FAIL;
    for (size_t i = 0; i < count; i++)
        if ((entries[i].result.verdict == VERDICT_FAIL ||
             (has_faults && check_is_race(entries[i].check))) &&
            !find_line(old, entries[i].check))
            print_line(output.file, entries[i].check);
    return output_finish(&output);
}
