#include "course/lesson.h"

#include "base/exit_status.h"
#include "base/interrupt.h"
#include "base/report.h"
#include "course/recording.h"
#include "course/transcript.h"

/* The recording can be NULL. */
static int take_step(struct runner *runner, const struct step *step, struct recording *recording)
{
    struct outcome outcome;
    int status = EXIT_WELL;

    runner_step(runner, step, &outcome);
    if (outcome.broken || interrupt_pending()) {
        status = EXIT_TROUBLE;
    } else {
        transcript_print_step(runner, &outcome);
        if (recording)
            recording_add(recording, runner, &outcome);
        if (!outcome.met) {
            report("%s:%d: wanted %s, got %s", runner->script->file, step->line,
                   outcome.wanted.text, outcome.got.text);
            status = EXIT_FOUND;
        }
    }
    outcome_clear(&outcome);
    return status;
}

static int run_steps(const struct script *script, bool pausing, struct recording *recording)
{
    struct workspace workspace;
    struct runner runner;
    int status = EXIT_WELL;

    if (!workspace_mount(&workspace, script))
        return EXIT_TROUBLE;
    runner_start(&runner, script, &workspace);
    transcript_print_title(script);
    for (size_t i = 0; i < script->step_count && status == EXIT_WELL && !ferror(stdout); i++) {
        const struct step *step = script->steps[i];

        /* A pause before a crash would give the daemon time to save what the crash is to lose. */
        if (pausing && step->verb->role < ROLE_EVENTS && step->verb->role != ROLE_CRASH &&
            !transcript_pause())
            break;
        status = take_step(&runner, step, recording);
    }
    runner_finish(&runner);
    return workspace_close(&workspace) ? status : EXIT_TROUBLE;
}

int lesson_run(const struct script *script, bool pausing, const char *page)
{
    struct recording recording = {0};
    int status = EXIT_TROUBLE;

    interrupt_catch();
    if (!page || recording_open(&recording, page))
        status = run_steps(script, pausing, page ? &recording : NULL);
    if (page && status != EXIT_TROUBLE && !recording_write(&recording, script))
        status = EXIT_TROUBLE;
    recording_close(&recording);
    interrupt_deliver();
    return status;
}
