#include "course/recording.h"

#include "base/memory.h"
#include "base/output.h"
#include "course/feedback.h"
#include "course/template.h"
#include "script/parse/split.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(STEPS_MAX <= PAGE_FRAMES_MAX, "a page has room for any script");

bool recording_open(struct recording *recording, const char *path)
{
    *recording = (struct recording){.path = path};
    page_start(&recording->page);
    return (!path || output_is_possible(path)) && template_load(&recording->template);
}

void recording_close(struct recording *recording)
{
    template_clear(&recording->template);
    page_clear(&recording->page);
    lines_clear(&recording->calls);
    for (size_t side = 0; side < PAGE_SIDES; side++)
        lines_clear(&recording->results[side]);
}

bool recording_is_call(const struct step *step)
{
    return !step->prose && step->verb->role != ROLE_EVENTS;
}

static void add_frame(struct recording *recording, const struct runner *runner,
                      const struct outcome *outcome, const struct picture *picture)
{
    const struct step *step = outcome->step;
    struct label who = step_who(&runner->script->scope, step);
    struct page_frame frame = {
        .side = runner->script->nfs_side,
        .line = step->line,
        .who = who.text,
        .call = outcome->call,
        .result = outcome->shown.text,
        .question = step->question,
        .failed = outcome->reply.kind != REPLY_RETURNED && outcome->reply.kind != REPLY_STARTED,
        .graph = &picture->graph,
        .space = picture->has_space ? &picture->snapshot : NULL,
    };

    page_set_filesystem(&recording->page, runner->workspace->description);
    page_add_frame(&recording->page, &frame);
    if (frame.side == 0)
        lines_add(&recording->calls, "%s", frame.call);
    lines_add(&recording->results[frame.side], "%s", frame.result);
    if (picture->partial)
        page_add_text(&recording->page, frame.side, PAGE_NOTE,
                      text_label("only the first %d files are drawn", TABLES_FILES_MAX).text);
}

void recording_add(struct recording *recording, const struct runner *runner,
                   const struct outcome *outcome, const struct picture *picture)
{
    const struct step *step = outcome->step;
    enum verb_role role = step->verb->role;
    struct page *page = &recording->page;
    size_t side = runner->script->nfs_side;

    if (step->prose) {
        page_add_text(page, 0,
                      role == ROLE_ADVICE ? PAGE_ADVICE
                      : role == ROLE_WHY  ? PAGE_EXPLANATION
                                          : PAGE_NARRATION,
                      step->prose);
        return;
    }
    if (recording_is_call(step))
        add_frame(recording, runner, outcome, picture);

    struct lines lines = feedback_lines(runner, outcome);
    for (size_t i = 0; i < lines.count; i++)
        page_add_text(page, side, PAGE_NOTE, lines.items[i]);
    lines_clear(&lines);
    if (!outcome->met) {
        char *failure = must_format("Line %d: wanted %s, got %s", step->line, outcome->wanted.text,
                                    outcome->got.text);

        page_add_text(page, side, PAGE_FAILURE, failure);
        free(failure);
    }
}

/* How much of a step's line says nothing of a result: not what is expected, nor a comment. */
static size_t harmless_length(const struct step *step, const char *line)
{
    struct words words;
    struct problem problem;

    if (!recording_is_call(step))
        return strspn(line, " \t") + strlen(step->verb->name);
    if (!words_split(&words, line, &problem))
        return 0;
    for (size_t i = 0; i < words.count; i++)
        if (word_is(&words.items[i], "=>"))
            return words.items[i].offset;
    return words.comment;
}

static void withhold(struct page *page, const struct step *step, const char *text, size_t frame)
{
    char *line = must(strndup(text, strcspn(text, "\n")));
    size_t length = harmless_length(step, line);

    if (length < strlen(line)) {
        const char *rest = !recording_is_call(step) ? " …"
                           : step->question         ? "=> ?"
                           : line[length] == '#'    ? "# …"
                                                    : "=> …";
        char *shown = must_format("%.*s%s", (int)length, line, rest);

        page_withhold(page, 0, step->line, shown, frame);
        free(shown);
    }
    free(line);
}

/* Any prose may tell the result of a call before it, so it too is withheld until that is shown. */
static void add_script(struct page *page, const struct script *script)
{
    const char *text = script->text;
    int line = 1;
    size_t calls = 0;

    page_add_source(page, text_last_name(script->file), text);
    for (size_t i = 0; i < script->step_count; i++) {
        const struct step *step = script->steps[i];

        for (; line < step->line; line++)
            text = strchr(text, '\n') + 1;
        calls += recording_is_call(step);
        if (calls)
            withhold(page, step, text, calls - 1);
    }
}

void recording_print(FILE *out, struct recording *recording, const struct script *script)
{
    struct page *page = &recording->page;

    page->title = script->title ?: script->name;
    add_script(page, script);
    if (script->nfs_twin) {
        page_name_side(page, 0, script_side(script));
        page_name_side(page, 1, script_side(script->nfs_twin));
    }
    page_print(out, page, &recording->template);
}

bool recording_write(struct recording *recording, const struct script *script)
{
    struct output output;

    if (!output_begin(&output, recording->path))
        return false;
    recording_print(output.file, recording, script);
    return output_finish(&output);
}
