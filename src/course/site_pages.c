#include "course/site_pages.h"

#include "base/memory.h"
#include "view/html.h"

#include <stdlib.h>
#include <string.h>

const char *site_lecture_of(const struct script *script)
{
    return script->lecture ?: "Other lessons";
}

const char *site_title_of(const struct script *script)
{
    return script->title ?: script->name;
}

static void print_between(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    html_print_text(out, text);
    fputs(after, out);
}

static void print_link(FILE *out, const char *file, const char *place, const char *text)
{
    fputs("<a href=\"", out);
    html_print_address(out, file);
    fprintf(out, "%s\">", place);
    print_between(out, "", text, "</a>");
}

static bool starts_lecture(const struct site *site, size_t index)
{
    return index == 0 || strcmp(site_lecture_of(site->lessons[index - 1].script),
                                site_lecture_of(site->lessons[index].script)) != 0;
}

void site_print_index(FILE *out, const struct site *site)
{
    fputs("<p>Each lesson is a recording of real system calls on Linux. Step through it with the "
          "buttons or the arrow keys: you see a call first, then its result and what it changed. "
          "Where a lesson asks, predict the result before you look.</p>\n",
          out);
    for (size_t i = 0; i < site->count; i++) {
        const struct site_lesson *lesson = &site->lessons[i];

        if (starts_lecture(site, i)) {
            print_between(out, "<h2>", site_lecture_of(lesson->script), "</h2>\n");
            fprintf(out, "<ol start=\"%zu\">\n", i + 1);
        }
        fputs("<li>", out);
        if (!lesson->needs)
            print_link(out, lesson->file, "", site_title_of(lesson->script));
        else
            html_print_text(out, site_title_of(lesson->script));
        print_between(out, " <small><code>", lesson->script->name, "</code>");
        if (lesson->needs)
            print_between(out, " is not recorded here: it needs ", lesson->needs, ".");
        fputs("</small></li>\n", out);
        if (i + 1 == site->count || starts_lecture(site, i + 1))
            fputs("</ol>\n", out);
    }
}

/* The prose of one role, among the steps from `first` up to the next call. */
static void print_prose(FILE *out, const struct script *script, size_t first, enum verb_role role)
{
    bool open = false;

    for (size_t i = first; i < script->step_count && !recording_is_call(script->steps[i]); i++) {
        const struct step *step = script->steps[i];

        if (step->verb->role != role)
            continue;
        print_between(out, *step->prose ? (open ? "\n" : "<p>") : (open ? "</p>\n" : ""),
                      step->prose, "");
        open = *step->prose;
    }
    fputs(open ? "</p>\n" : "", out);
}

static void print_call(FILE *out, struct label who, const char *call)
{
    print_between(out, "<span class=\"who\">", who.text, *who.text ? ":</span> " : "$</span> ");
    html_print_text(out, call);
}

static void print_results(FILE *out, const struct site_lesson *lesson, size_t call)
{
    const struct script *sides[PAGE_SIDES] = {lesson->script, lesson->script->nfs_twin};

    for (size_t side = 0; side < PAGE_SIDES && call < lesson->recording.results[side].count;
         side++) {
        fprintf(out, "%s%s%s", side ? ", " : "→ ", script_side(sides[side]), sides[1] ? ": " : "");
        print_between(out, "<b>", lesson->recording.results[side].items[call], "</b>");
    }
}

/* Steps `first` to `last` are those since the question before; `last` is this one, and call `call`.
 */
static void print_question(FILE *out, const struct site_lesson *lesson, size_t first, size_t last,
                           size_t call)
{
    const struct script *script = lesson->script;
    size_t earlier = call;
    size_t narration = first;

    for (size_t i = first; i < last; i++)
        earlier -= recording_is_call(script->steps[i]);
    fputs("<div class=\"question\">\n", out);
    for (size_t i = first; i <= last; i++) {
        if (!recording_is_call(script->steps[i]))
            continue;
        print_prose(out, script, narration, ROLE_NARRATION);
        narration = i + 1;
        fprintf(out, "<div class=\"code %s\">", i < last ? "earlier" : "asked");
        print_call(out, step_who(&script->scope, script->steps[i]),
                   lesson->recording.calls.items[earlier]);
        fputs(i < last ? " " : " → ?", out);
        if (i < last)
            print_results(out, lesson, earlier++);
        fputs("</div>\n", out);
    }
    fputs("<details><summary>Answer</summary>\n<div class=\"code\">", out);
    print_results(out, lesson, call);
    fputs("</div>\n", out);
    print_prose(out, script, last + 1, ROLE_WHY);
    fputs("<p>", out);
    print_link(out, lesson->file, text_label("#%zu", call + 1).text, "See it in the lesson");
    fputs("</p>\n</details>\n</div>\n", out);
}

/* The lecture is the last whose heading has been printed. */
static void print_questions_of(FILE *out, const struct site_lesson *lesson, const char **lecture)
{
    const struct script *script = lesson->script;
    size_t first = 0;

    for (size_t i = 0, call = 0; call < lesson->recording.results[0].count; i++) {
        const struct step *step = script->steps[i];

        if (step->question && first == 0) {
            if (strcmp(*lecture, site_lecture_of(script)) != 0)
                print_between(out, "<h2>", *lecture = site_lecture_of(script), "</h2>\n");
            fputs("<h3>", out);
            print_link(out, lesson->file, "", site_title_of(script));
            fputs("</h3>\n", out);
        }
        if (step->question) {
            print_question(out, lesson, first, i, call);
            first = i + 1;
        }
        call += recording_is_call(step);
    }
}

void site_print_questions(FILE *out, const struct site *site)
{
    const char *lecture = "";

    fputs("<p>Say what the call in bold will do, and then open the answer. Within a lesson, each "
          "question goes on from the one before.</p>\n",
          out);
    for (size_t i = 0; i < site->count; i++)
        if (!site->lessons[i].needs)
            print_questions_of(out, &site->lessons[i], &lecture);
}

void site_print_glossary(FILE *out, const struct site *site)
{
    char *copy = must(strdup(site->glossary));
    bool inside = false;

    fputs("<dl>\n", out);
    for (char *rest = copy; rest;) {
        const char *line = strsep(&rest, "\n");
        bool blank = !line[strspn(line, " \t")];

        if (blank)
            fputs(inside ? "</dd>\n" : "", out);
        else if (inside)
            print_between(out, "", line, "\n");
        else
            print_between(out, "<dt>", line, "</dt>\n<dd>");
        inside = !blank;
    }
    fputs("</dl>\n", out);
    free(copy);
}
