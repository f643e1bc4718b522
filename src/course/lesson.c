#include "course/lesson.h"

#include "base/exit_status.h"
#include "base/interrupt.h"
#include "base/report.h"
#include "course/quiz.h"
#include "course/recording.h"
#include "course/transcript.h"

/* With semantics=both there are two, and the second makes each call after the first. */
struct side {
    struct workspace workspace;
    struct runner runner;
    struct picture picture;
};

struct run {
    const struct lesson_options *options;
    struct transcript transcript;
    struct side sides[2];
    size_t side_count;
    bool stopped; /* by the reader */
};

static void show(struct run *run, struct side *side, const struct outcome *outcome)
{
    const struct lesson_options *options = run->options;
    bool missed = false;

    transcript_print_step(&run->transcript, &side->runner, outcome);
    if (options->quiz)
        missed = !quiz_mark(options->quiz, &run->transcript, &side->runner, outcome);
    if (outcome->call && (options->pictures || options->recording || missed))
        picture_take(&side->picture, &side->runner);
    if (outcome->call && (options->pictures || missed))
        transcript_print_picture(&run->transcript, &side->runner, &side->picture, missed);
    if (options->recording)
        recording_add(options->recording, &side->runner, outcome, &side->picture);
}

static int take_step(struct run *run, struct side *side, size_t index)
{
    const struct script *script = side->runner.script;
    const struct step *step = script->steps[index];
    struct outcome outcome;
    int status = EXIT_WELL;

    if (run->options->quiz && step->question)
        run->stopped = !quiz_ask(run->options->quiz, &run->transcript, &side->runner, step);
    /* A pause before a crash would give the daemon time to save what the crash is to lose. */
    else if (run->options->pausing && side == run->sides && step->verb->role < ROLE_EVENTS &&
             step->verb->role != ROLE_CRASH)
        run->stopped = !transcript_pause(&run->transcript, &side->runner, step);
    if (run->stopped)
        return EXIT_WELL;
    if (run->options->quiz && step->question) {
        picture_take(&side->picture, &side->runner);
        transcript_note_picture(&run->transcript, &side->runner, &side->picture);
    }
    runner_step(&side->runner, step, &outcome);
    if (outcome.broken || interrupt_pending()) {
        status = EXIT_TROUBLE;
    } else {
        show(run, side, &outcome);
        if (!outcome.met) {
            report("%s:%d: %s%swanted %s, got %s", script->file, step->line, script_side(script),
                   script->both ? ": " : "", outcome.wanted.text, outcome.got.text);
            status = EXIT_FOUND;
        }
    }
    outcome_clear(&outcome);
    return status;
}

static int take_steps(struct run *run, const struct script *script)
{
    int status = EXIT_WELL;

    transcript_print_title(&run->transcript, script);
    for (size_t i = 0;
         i < script->step_count && status == EXIT_WELL && !run->stopped && !ferror(stdout); i++) {
        status = take_step(run, &run->sides[0], i);
        if (run->side_count == 2 && !script->steps[i]->prose && status != EXIT_TROUBLE &&
            !run->stopped)
            status = take_step(run, &run->sides[1], i) ?: status;
    }
    return status;
}

int lesson_run(const struct script *script, struct lesson_options *options)
{
    struct run run = {.options = options,
                      .transcript = {.out = options->out, .hides_pids = options->quiz},
                      .side_count = script->nfs_twin ? 2 : 1};
    size_t opened = 0;

    for (; opened < run.side_count; opened++) {
        const struct script *own = opened == 0 ? script : script->nfs_twin;
        struct side *side = &run.sides[opened];

        if (!place_open(&options->place, &side->workspace, own))
            break;
        runner_start(&side->runner, own, &side->workspace);
    }

    int status = opened == run.side_count ? take_steps(&run, script) : EXIT_TROUBLE;
    while (opened-- > 0) {
        picture_clear(&run.sides[opened].picture);
        runner_finish(&run.sides[opened].runner);
        if (!workspace_close(&run.sides[opened].workspace))
            status = EXIT_TROUBLE;
    }
    transcript_clear(&run.transcript);
    return status;
}

int lesson_give(const struct script *script, struct lesson_options *options)
{
    interrupt_catch();

    int status = lesson_run(script, options);
    if (options->place.needs)
        place_report_needs(&options->place, script);
    interrupt_deliver();
    return status;
}
