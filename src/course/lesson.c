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
            report("%s:%d: %s%swanted %s, got %s", runner->script->file, step->line,
                   script_side(runner->script), runner->script->both ? ": " : "",
                   outcome.wanted.text, outcome.got.text);
            status = EXIT_FOUND;
        }
    }
    outcome_clear(&outcome);
    return status;
}

/* With semantics=both there are two runners, and the second makes each call after the first. */
static int take_steps(struct runner *runners, size_t count, bool pausing,
                      struct recording *recording)
{
    const struct script *script = runners->script;
    int status = EXIT_WELL;

    transcript_print_title(script);
    for (size_t i = 0; i < script->step_count && status == EXIT_WELL && !ferror(stdout); i++) {
        const struct step *step = script->steps[i];

        /* A pause before a crash would give the daemon time to save what the crash is to lose. */
        if (pausing && step->verb->role < ROLE_EVENTS && step->verb->role != ROLE_CRASH &&
            !transcript_pause())
            break;
        status = take_step(&runners[0], step, recording);
        if (count == 2 && !step->prose && status != EXIT_TROUBLE)
            status = take_step(&runners[1], runners[1].script->steps[i], recording) ?: status;
    }
    return status;
}

static int run_steps(const struct script *script, bool pausing, struct recording *recording)
{
    const struct script *sides[] = {script, script->nfs_twin};
    size_t count = script->nfs_twin ? 2 : 1;
    size_t mounted = 0;
    struct workspace workspaces[2];
    struct runner runners[2];

    for (; mounted < count && workspace_mount(&workspaces[mounted], sides[mounted]); mounted++)
        runner_start(&runners[mounted], sides[mounted], &workspaces[mounted]);

    int status = mounted == count ? take_steps(runners, count, pausing, recording) : EXIT_TROUBLE;
    while (mounted-- > 0) {
        runner_finish(&runners[mounted]);
        if (!workspace_close(&workspaces[mounted]))
            status = EXIT_TROUBLE;
    }
    return status;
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
