/* lastclose check: which checks to run, where, and what to write of them. */
#include "base/clock.h"
#include "base/interrupt.h"
#include "base/output.h"
#include "base/report.h"
#include "check/as_c.h"
#include "check/baseline.h"
#include "check/checker.h"
#include "check/junit.h"
#include "check/plan.h"
#include "check/prepared.h"
#include "check/report.h"
#include "cli/command.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define TIMEOUT_S 4

struct job {
    bool listing, preparing;
    int timeout_ms;
    const char *directory, *junit, *known_path, *saved_path;
    char *as_c;
    struct lines excluded;
    struct plan plan;
    struct baseline known, saved; /* the second is what is in the file that will be saved */
    struct check_report out;
};

static int list(const struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        printf("%-32s %-5s %s\n", plan->checks[i]->name, plan->checks[i]->standard ?: "",
               plan->checks[i]->title ?: "");
    return EXIT_WELL;
}

static int print_as_c(char *word)
{
    struct plan plan = {0};
    bool found = plan_make(&plan, (char *[]){word, NULL}, &(struct lines){0});

    if (found && plan.count != 1)
        report("--as-c takes one check, and '%s' has %zu", word, plan.count);

    bool printed = found && plan.count == 1 && check_print_as_c(plan.checks[0]);
    plan_clear(&plan);
    return printed ? EXIT_WELL : EXIT_TROUBLE;
}

static int finish_report(struct job *job, bool is_complete)
{
    struct check_report *out = &job->out;
    bool red = false, saves = job->saved_path && is_complete;

    check_report_end(out);
    fflush(stdout);
    for (size_t i = 0; i < out->done; i++)
        red |= entry_is_new_failure(&out->entries[i]);
    if (job->saved_path && !saves)
        report("%s was not saved, since not every check was run", job->saved_path);
    if ((job->junit && !junit_write(job->junit, out->entries, out->done)) ||
        (saves && !baseline_save(&job->saved, job->saved_path, out->entries, out->done)))
        return EXIT_TROUBLE;
    return red && (!saves || job->known_path) ? EXIT_FOUND : EXIT_WELL;
}

/* A filesystem that is hung or dead from the start fails; a wrong directory is the user's slip. */
static int fail_to_enter(struct job *job, const struct reply *reply)
{
    static const struct script entering = {.name = (char *)"scratch-folder"};
    struct check_entry entry = {.check = &entering};

    if (reply->kind == REPLY_FAILED && !reply_is_of_dead_mount(reply) && reply->value != EIO &&
        reply->value != ESTALE) {
        report("%s: cannot make a scratch folder there: %s; give a directory that you can write to",
               job->directory, strerror((int)reply->value));
        return EXIT_TROUBLE;
    }
    result_decide(&entry.result, VERDICT_FAIL, "making a scratch folder: %s",
                  reply_describe(reply, RESULT_NUMBER).text);
    job->out.planned = 1;
    check_report_begin(&job->out, job->directory, "unknown");
    check_report_add(&job->out, entry);
    return finish_report(job, false);
}

static int prepare(const struct job *job, struct workspace *workspace)
{
    size_t count = 0;

    for (size_t i = 0; i < job->plan.count && !interrupt_pending(); i++) {
        if (!prepared_make(workspace, job->plan.checks[i]))
            return EXIT_TROUBLE;
        count += job->plan.checks[i]->before[MARK_BEFOREHAND] > 1;
    }
    printf("Checks whose files are now in " PREPARED_FOLDER
           ": %zu. Mount your filesystem over this\n"
           "directory, and check the same directory there.\n",
           count);
    return EXIT_WELL;
}

static int run_checks(struct job *job, struct checker *checker)
{
    const struct plan *plan = &job->plan;
    struct mount mount;

    job->out.planned = plan->count;
    check_report_begin(&job->out, job->directory,
                       workspace_find_mount(&checker->workspace, &mount) ? mount.type : "unknown");
    for (size_t i = 0; i < plan->count && !interrupt_pending(); i++) {
        int64_t start = clock_now_ns();

        check_report_announce(&job->out, plan->checks[i]);

        struct check_entry entry = {plan->checks[i],
                                    .result = checker_run(checker, plan->checks[i])};
        entry.duration_ns = clock_now_ns() - start;
        if (!checker->given_up)
            baseline_judge(&job->known, &entry);
        if (interrupt_pending())
            result_clear(&entry.result);
        else
            check_report_add(&job->out, entry);
    }
    return finish_report(job, !checker->given_up && !interrupt_pending());
}

static int work_in_directory(struct job *job)
{
    struct checker checker = {.saving = job->saved_path};
    struct reply reply;

    if (!workspace_enter(&checker.workspace, job->directory, job->timeout_ms, &reply))
        return fail_to_enter(job, &reply);

    int status = job->preparing ? prepare(job, &checker.workspace) : run_checks(job, &checker);
    /* A known fault may leave a file that cannot be removed. */
    return workspace_close(&checker.workspace) || status || job->known_path || job->saved_path
               ? status
               : EXIT_TROUBLE;
}

static bool open_files(struct job *job)
{
    const char *saved = job->saved_path;

    return (!job->known_path || baseline_load(&job->known, job->known_path)) &&
           (!job->junit || output_is_possible(job->junit)) &&
           (!saved || (output_is_possible(saved) &&
                       (access(saved, F_OK) != 0 || strncmp(saved, "/dev/", 5) == 0 ||
                        baseline_load(&job->saved, saved))));
}

static void take_option(struct job *job, int key)
{
    enum report_form form = key == 't' ? REPORT_TAP : REPORT_JSON;

    if (key == 'l')
        job->listing = true;
    else if (key == 'c')
        job->as_c = optarg;
    else if (key == 'p')
        job->preparing = true;
    else if (key == 'T')
        job->timeout_ms = 1000 * (int)command_number(&command_check, "--timeout", optarg, 1, 3600);
    else if (key == 'x')
        lines_add(&job->excluded, "%s", optarg);
    else if (key == 'b')
        job->known_path = optarg;
    else if (key == 's')
        job->saved_path = optarg;
    else if (key == 'u')
        job->junit = optarg;
    else if (job->out.form != REPORT_TEXT && job->out.form != form)
        command_misuse(&command_check, "choose --tap or --json, not both");
    else
        job->out.form = form;
}

static int run(int argc, char **argv)
{
    static struct job job = {.timeout_ms = 1000 * TIMEOUT_S};
    int status = EXIT_TROUBLE;
    int options = 0;

    for (int key; (key = command_next_option(&command_check, argc, argv)) != -1; options++)
        take_option(&job, key);
    if (job.as_c && (options > 1 || optind < argc))
        command_misuse(&command_check, "--as-c NAME stands alone");
    if (job.as_c)
        return print_as_c(job.as_c);
    if (job.listing == (optind < argc))
        command_misuse(&command_check, job.listing ? "--list stands alone" : "DIR is missing");
    job.directory = argv[optind];
    interrupt_catch();
    if (plan_make(&job.plan, argv + optind + !job.listing, &job.excluded) && open_files(&job))
        status = job.listing ? list(&job.plan) : work_in_directory(&job);
    check_report_clear(&job.out);
    baseline_clear(&job.known);
    baseline_clear(&job.saved);
    plan_clear(&job.plan);
    lines_clear(&job.excluded);
    interrupt_deliver();
    return status;
}

const struct command command_check = {
    .name = "check",
    .usage = "[OPTION...] DIR [NAME|PATTERN|FILE...]\n--as-c NAME|FILE\n--list",
    .summary = "test any filesystem's close and unlink",
    .description =
        "Test the filesystem that DIR is on, in a scratch folder there. Name checks to\n"
        "run only those, or give scripts of your own. A verdict is pass, late, unsupported,\n"
        "inconclusive or fail; only fail makes it exit with 1.",
    .options =
        (const struct command_option[]){
            {'x', "exclude", "PATTERN", "leave out the checks whose names match"},
            {'b', "baseline", "FILE", "exit with 1 only for a failure that FILE does not list"},
            {'s', "save-baseline", "FILE", "list the failures in FILE, and keep its comments"},
            {'u', "junit", "FILE", "also write the results to FILE, as JUnit XML"},
            {'t', "tap", NULL, "print TAP"},
            {'j', "json", NULL, "print JSON"},
            {'T', "timeout", "SECONDS", "how long one call may take (default: 4)"},
            {'p', "prepare", NULL, "only make files in DIR, to be an overlay's lower layer"},
            {'c', "as-c", "NAME", "print that check as a C program, for a bug report"},
            {'l', "list", NULL, "list the checks"},
            {0},
        },
    .run = run,
};
