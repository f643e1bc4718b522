#include "course/transcript.h"

#include "course/feedback.h"
#include "view/colour.h"
#include "view/pause.h"

#include <stdlib.h>
#include <string.h>

static int indent_of(const struct runner *runner)
{
    return runner->script->both ? 12 : 5;
}

void transcript_print_title(struct transcript *transcript, const struct script *script)
{
    transcript->last_role = ROLE_TITLE;
    if (!transcript->out)
        return;
    fputs(colour(COLOUR_BOLD), transcript->out);
    text_print(transcript->out, script->title ? script->title : script->name);
    fprintf(transcript->out, "%s\n", colour(COLOUR_PLAIN));
}

static void print_prose(const struct transcript *transcript, const struct step *step)
{
    enum verb_role role = step->verb->role;
    FILE *out = transcript->out;

    if (role != transcript->last_role)
        fputc('\n', out);
    if (role != transcript->last_role && role == ROLE_ADVICE)
        fprintf(out, "%sIn your own code%s\n", colour(COLOUR_BOLD), colour(COLOUR_PLAIN));
    text_print(out, step->prose);
    fputc('\n', out);
}

static int print_call(FILE *out, const struct script *script, const struct step *step,
                      const char *call)
{
    struct label who = step_who(&script->scope, step);
    struct string side = format_string(script->both ? "  %-5s" : "%s", script_side(script));
    const char *arrow = text_sign("→", "->");

    fprintf(out, "%s  %s%s%s%s%s %s ", side.text, colour(COLOUR_CYAN), who.text,
            *who.text ? ": " : "$ ", call, colour(COLOUR_PLAIN), arrow);
    return text_width(side.text) + text_width(who.text) + text_width(call) + text_width(arrow) + 6;
}

int transcript_print_coming(const struct transcript *transcript, const struct runner *runner,
                            const struct step *step)
{
    char *call = runner_describe(runner, step);
    int width = print_call(transcript->out, runner->script, step, call);

    free(call);
    return width;
}

static void print_outcome(const struct transcript *transcript, const struct runner *runner,
                          const struct outcome *outcome)
{
    bool went_well = outcome->reply.kind == REPLY_RETURNED || outcome->reply.kind == REPLY_STARTED;
    bool hidden = transcript->hides_pids && went_well && outcome->step->verb->role == ROLE_FORK;

    print_call(transcript->out, runner->script, outcome->step, outcome->call);
    fprintf(transcript->out, "%s%s%s\n", colour(went_well ? COLOUR_GREEN : COLOUR_RED),
            hidden ? "the child's pid" : outcome->shown.text, colour(COLOUR_PLAIN));
}

void transcript_print_step(struct transcript *transcript, const struct runner *runner,
                           const struct outcome *outcome)
{
    if (!transcript->out)
        return;

    struct lines lines = feedback_lines(runner, outcome);
    if (outcome->step->prose)
        print_prose(transcript, outcome->step);
    else if (outcome->call)
        print_outcome(transcript, runner, outcome);
    for (size_t i = 0; i < lines.count; i++)
        fprintf(transcript->out, "%*s%s%s %s%s\n", indent_of(runner), "", colour(COLOUR_YELLOW),
                text_sign("│", "|"), lines.items[i], colour(COLOUR_PLAIN));
    lines_clear(&lines);
    transcript->last_role = outcome->step->verb->role;
    fflush(transcript->out);
}

void transcript_print_picture(struct transcript *transcript, const struct runner *runner,
                              const struct picture *picture, bool always)
{
    struct drawing *drawing = &transcript->drawings[runner->script->nfs_side];

    if (transcript->out && (drawing_update(drawing, &picture->graph, false) || always)) {
        drawing_print(transcript->out, drawing, indent_of(runner));
        fflush(transcript->out);
    }
}

void transcript_note_picture(struct transcript *transcript, const struct runner *runner,
                             const struct picture *picture)
{
    drawing_update(&transcript->drawings[runner->script->nfs_side], &picture->graph, false);
}

bool transcript_pause(const struct transcript *transcript, const struct runner *runner,
                      const struct step *step)
{
    return pause_for_enter(stdin, transcript->out,
                           transcript_print_coming(transcript, runner, step),
                           step->question ? "? [Predict it, then Enter]" : "[Enter, or q]") != 'q';
}

void transcript_clear(struct transcript *transcript)
{
    drawing_clear(&transcript->drawings[0]);
    drawing_clear(&transcript->drawings[1]);
}
