#include "audit/audit.h"

#include "audit/input.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/report.h"
#include "tracer/front.h"

#include <signal.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

/* A repeat may retry for ever. It gets this many times as long as the first run, plus the extra. */
#define LIMIT_FACTOR 10
#define LIMIT_EXTRA_NS (5 * NS_PER_S)
#define SHELL_SIGNAL_BASE 128

static bool is_request_to_end(int signal)
{
    return signal == SIGTERM || signal == SIGINT || signal == SIGHUP;
}

bool audit_ended_well(const struct audit *audit)
{
    int status = audit->first.status;

    return status == 0 ||
           (WIFSIGNALED(status) ? is_request_to_end(WTERMSIG(status))
                                : front_signalled() &&
                                      WEXITSTATUS(status) == SHELL_SIGNAL_BASE + front_signalled());
}

unsigned audit_looked_for(const struct audit *audit)
{
    unsigned kinds = audit->options.detection.kinds;

    for (size_t i = 0; i < DETECTOR_COUNT; i++)
        if ((detectors[i]->kind.failure && !audit->options.fail_close) ||
            (detectors[i]->kind.reported != REPORTED_ALWAYS && !audit->first.tracer))
            kinds &= ~(1U << i);
    return kinds;
}

static struct trial *plan_repeats(const struct audit *audit, size_t *count)
{
    const struct run *first = &audit->first;
    unsigned kinds = audit->options.detection.kinds;

    if (first->tracer)
        return trials_plan(&first->trials, kinds, count);
    *count = kinds >> DETECTOR_close_error_ignored & 1 ? first->closes : 0;

    struct trial *plan = must_array(MIN(*count, audit->max_runs), sizeof(*plan));
    for (size_t i = 0; i < MIN(*count, audit->max_runs); i++)
        plan[i] = (struct trial){FAIL_CLOSE, .visit = i + 1};
    return plan;
}

static bool repeat(struct audit *audit, const struct trial *trial, const struct input *input)
{
    const struct run *first = &audit->first;
    struct run run = {&audit->options,
                      first->tracer,
                      input_for_repeat(input),
                      first,
                      trial,
                      .limit_ns = LIMIT_FACTOR * first->duration_ns + LIMIT_EXTRA_NS};
    bool seen = run_command(&run);

    trials_clear(&run.trials);
    audit->untried--;
    audit->tried[trial->failure]++;
    audit->missed += !run.struck;
    audit->closes_missed += !run.struck && trial->failure == FAIL_CLOSE;
    audit->timed_out += run.timed_out;
    return seen;
}

static bool repeat_all(struct audit *audit, const struct input *input)
{
    size_t count;
    struct trial *plan = plan_repeats(audit, &count);
    size_t runs = MIN(count, audit->max_runs);
    bool seen = true;

    audit->untried = count;
    /* Whoever ends the first run with a signal wants its report, and nobody would end a repeat. */
    if (front_signalled())
        runs = 0;
    if (runs && audit->options.here)
        report("the command will now run %s more in this directory",
               format_count((int64_t)runs, "time").text);
    for (size_t i = 0; seen && i < runs && !front_signalled(); i++) {
        fprintf(stderr, "lastclose: repeat %zu of %zu%c", i + 1, runs,
                isatty(STDERR_FILENO) && i + 1 < runs ? '\r' : '\n');
        seen = repeat(audit, &plan[i], input);
    }
    free(plan);
    if (runs && front_signalled())
        report("stopped by SIG%s before every close was tried", sigabbrev_np(front_signalled()));
    return seen && !(runs && front_signalled());
}

static bool run_first(struct audit *audit, struct tracer *tracer, struct input *input)
{
    audit->first = (struct run){&audit->options, tracer,
                                .input = audit->options.fail_close ? input_for_first_run(input)
                                                                   : STDIN_FILENO};

    bool seen = run_command(&audit->first);
    return input_finish(input) && seen;
}

bool audit_run(struct audit *audit, struct tracer *tracer)
{
    struct input input = {0};
    off_t start = lseek(STDIN_FILENO, 0, SEEK_CUR);

    audit->options.detection.findings = &audit->findings;
    if (audit->options.here && audit->options.fail_close)
        report("--fail-close will repeat the command in this directory, up to %ju times, and make "
               "it fail",
               (uintmax_t)audit->max_runs);

    bool seen = run_first(audit, audit->untraced ? NULL : tracer, &input);
    if (seen && tracer->hindered && !audit->options.here && !audit_ended_well(audit)) {
        report("the command failed while it was traced, so it runs again, as with --no-trace");
        audit_clear(audit);
        lseek(STDIN_FILENO, start, SEEK_SET);
        seen = run_first(audit, NULL, &input);
    }
    return seen &&
           (!audit->options.fail_close || !audit_ended_well(audit) || repeat_all(audit, &input));
}

void audit_clear(struct audit *audit)
{
    findings_clear(&audit->findings);
    audit->findings = (struct findings){.ignores = audit->findings.ignores};
    trials_clear(&audit->first.trials);
}
