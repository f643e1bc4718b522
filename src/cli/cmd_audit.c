/* lastclose audit: the untouched run, the runs with a close that fails, and the report. */
#include "audit/child.h"
#include "audit/input.h"
#include "audit/run.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/report.h"
#include "cli/command.h"
#include "view/phrases.h"

#include <getopt.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define RUNS_DEFAULT 50

/* A run whose close fails may retry for ever. It gets this many times the first run, and a bit. */
#define LIMIT_FACTOR 10
#define LIMIT_EXTRA_NS (5 * NS_PER_S)

struct audit {
    bool json;
    bool fail_close;
    uint64_t max_runs;
    struct input input;
    struct trial first;
    struct findings findings;
    uint64_t tried;
    uint64_t missed; /* runs that never came to their close */
    uint64_t timed_out;
};

static void parse(struct audit *audit, int argc, char **argv)
{
    struct thresholds *thresholds = &audit->first.thresholds;
    struct stat info;

    for (int key; (key = command_next_option(&command_audit, argc, argv)) != -1;) {
        if (key == 'j')
            audit->json = true;
        else if (key == 'f')
            audit->fail_close = true;
        else if (key == 'c')
            audit->first.copy = optarg;
        else if (key == 'm')
            audit->max_runs = command_number(&command_audit, "--max-runs", optarg, 1, 1000000);
        else if (key == 't')
            thresholds->held_ns = NS_PER_MS * (int64_t)command_number(&command_audit, "--held-ms",
                                                                      optarg, 1, INT32_MAX);
        else if (!number_parse_size(optarg, &thresholds->held_bytes))
            command_misuse(&command_audit, "--held-bytes takes a size such as 64K, not '%s'",
                           optarg);
    }
    if (optind >= argc)
        command_misuse(&command_audit, "COMMAND is missing");
    if (audit->first.copy && (stat(audit->first.copy, &info) != 0 || !S_ISDIR(info.st_mode)))
        command_misuse(&command_audit, "--copy takes a directory, and %s is not one",
                       audit->first.copy);
    audit->first.argv = argv + optind;
    audit->first.output = audit->json ? STDERR_FILENO : STDOUT_FILENO;
}

static bool fail_each_close(struct audit *audit)
{
    const struct trial *first = &audit->first;
    uint64_t runs = MIN(first->closes, audit->max_runs);
    bool seen = true;

    while (seen && audit->tried < runs && !child_signalled()) {
        struct trial trial = {
            .argv = first->argv,
            .copy = first->copy,
            .input = input_for_repeat(&audit->input),
            .fail_close = ++audit->tried,
            .limit_ns = LIMIT_FACTOR * first->duration_ns + LIMIT_EXTRA_NS,
        };

        fprintf(stderr, "lastclose: failing close %" PRIu64 " of %" PRIu64 "%c", audit->tried, runs,
                isatty(STDERR_FILENO) && audit->tried < runs ? '\r' : '\n');
        seen = trial_run(&trial, &audit->findings);
        audit->missed += !trial.struck;
        audit->timed_out += trial.timed_out;
    }
    if (child_signalled())
        report("stopped by SIG%s before every close was tried", sigabbrev_np(child_signalled()));
    return seen && !child_signalled();
}

static struct phrase describe_end(int status)
{
    if (WIFSIGNALED(status))
        return phrase("was killed by signal %d (%s)", WTERMSIG(status),
                      strsignal(WTERMSIG(status)));
    return phrase("exited with %d", WEXITSTATUS(status));
}

static void print_json(const struct audit *audit)
{
    int status = audit->first.status;
    json_t *whole = must(json_pack(
        "{so so sb sI sI sI sI sI so}", "exit_status",
        WIFEXITED(status) ? json_integer(WEXITSTATUS(status)) : json_null(), "signal",
        WIFSIGNALED(status) ? json_integer(WTERMSIG(status)) : json_null(), "touched",
        audit->first.events > 0, "closes", (json_int_t)audit->first.closes, "closes_tried",
        (json_int_t)audit->tried, "closes_missed", (json_int_t)audit->missed, "runs_timed_out",
        (json_int_t)audit->timed_out, "findings_omitted", (json_int_t)audit->findings.more,
        "findings", findings_to_json(&audit->findings)));

    json_print(stdout, whole, true);
    json_decref(whole);
}

static void print_closes(const struct audit *audit)
{
    printf("Failed %" PRIu64 " of %s after writes, one a run.%s\n", audit->tried - audit->missed,
           phrase_count((int64_t)audit->first.closes, "close").text,
           audit->first.closes > audit->max_runs ? " To try the rest, raise --max-runs." : "");
    if (audit->missed)
        printf("%s never came to that close: the command differs from run to run.\n",
               phrase_count((int64_t)audit->missed, "run").text);
    if (audit->timed_out)
        printf("%s did not end in time, and had to be killed.\n",
               phrase_count((int64_t)audit->timed_out, "run").text);
}

static void print_text(const struct audit *audit)
{
    const struct findings *findings = &audit->findings;

    findings_print(findings);
    printf("\nThe command %s.\n", describe_end(audit->first.status).text);
    if (audit->first.events == 0) {
        puts("It touched no file in the mount, so nothing was audited. Give it relative paths,\n"
             "and its input files with --copy DIR.");
        return;
    }
    if (audit->fail_close && audit->first.status == 0)
        print_closes(audit);
    printf("%s in %s", phrase_count((int64_t)(findings->count + findings->more), "finding").text,
           phrase_count((int64_t)audit->first.events, "event").text);
    if (findings->more)
        printf("; the first %zu are shown", findings->count);
    puts(".");
}

static int conduct(struct audit *audit)
{
    struct trial *first = &audit->first;

    first->input = audit->fail_close ? input_for_first_run(&audit->input) : STDIN_FILENO;
    child_catch_signals();

    bool seen = trial_run(first, &audit->findings);
    if (!input_finish(&audit->input) || !seen ||
        (audit->fail_close && first->status == 0 && !fail_each_close(audit)))
        return EXIT_TROUBLE;
    if (audit->json)
        print_json(audit);
    else
        print_text(audit);
    fflush(stdout);
    if (first->status == 0)
        return audit->findings.count ? EXIT_FOUND : EXIT_WELL;
    report("%s %s, untouched%s", first->argv[0], describe_end(first->status).text,
           first->copy || WIFSIGNALED(first->status)
               ? ""
               : "; it starts in an empty directory, which --copy DIR fills");
    return EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    static struct audit audit = {.max_runs = RUNS_DEFAULT,
                                 .first.thresholds = {.held_bytes = 1 << 20, .held_ns = NS_PER_S}};

    parse(&audit, argc, argv);

    int status = conduct(&audit);
    findings_clear(&audit.findings);
    return status;
}

const struct command command_audit = {
    .name = "audit",
    .usage = "[OPTION...] -- COMMAND...",
    .summary = "find close and unlink bugs in any program",
    .description =
        "Run COMMAND with its working directory and TMPDIR on a scratch filesystem, and\n"
        "report lost locks, deleted files that stay held or are written to, and leaked\n"
        "descriptors. It exits with 1 if it finds any, and with 2 if COMMAND fails.\n"
        "\n"
        "With --fail-close, COMMAND IS RUN MANY TIMES, once more for each close that\n"
        "follows writes. Whatever it does outside the mount, it does each time.",
    .options =
        (const struct command_option[]){
            {'f', "fail-close", NULL, "also make each close fail in turn, with EIO"},
            {'m', "max-runs", "N", "the most closes to fail (default: 50)"},
            {'c', "copy", "DIR", "fill the mount with a copy of DIR first"},
            {'b', "held-bytes", "SIZE", "the least that a deleted file must hold (default: 1M)"},
            {'t', "held-ms", "MS", "and for how long (default: 1000)"},
            {'j', "json", NULL, "print JSON; COMMAND's output goes to standard error"},
            {0},
        },
    .options_first = true,
    .run = run,
};
