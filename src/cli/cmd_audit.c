/* lastclose audit: the first run, the repeats in which a close fails, and the report. */
#include "audit/child.h"
#include "audit/input.h"
#include "audit/run.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/report.h"
#include "cli/command.h"
#include "view/colour.h"
#include "view/format.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define RUNS_DEFAULT 50

/* A repeat may retry for ever. It gets this many times as long as the first run, plus the extra. */
#define LIMIT_FACTOR 10
#define LIMIT_EXTRA_NS (5 * NS_PER_S)

struct audit {
    bool json;
    bool fail_close;
    uint64_t max_runs;
    struct input input;
    struct run first;
    struct findings findings;
    uint64_t tried;
    uint64_t missed; /* repeats that ended before the close that was to fail */
    uint64_t timed_out;
};

static void parse(struct audit *audit, int argc, char **argv)
{
    struct detection *limits = &audit->first.detection;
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
            limits->held_ns = NS_PER_MS * (int64_t)command_number(&command_audit, "--held-ms",
                                                                  optarg, 1, INT32_MAX);
        else if (!number_parse_size(optarg, &limits->held_bytes))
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
    const struct run *first = &audit->first;
    uint64_t runs = MIN(first->closes, audit->max_runs);
    bool seen = true;

    while (seen && audit->tried < runs && !child_signalled()) {
        struct run repeat = {
            .argv = first->argv,
            .copy = first->copy,
            .input = input_for_repeat(&audit->input),
            .fail_close = ++audit->tried,
            .detection = {.findings = &audit->findings, .is_repeat = true},
            .limit_ns = LIMIT_FACTOR * first->duration_ns + LIMIT_EXTRA_NS,
        };

        fprintf(stderr, "lastclose: failing close %" PRIu64 " of %" PRIu64 "%c", audit->tried, runs,
                isatty(STDERR_FILENO) && audit->tried < runs ? '\r' : '\n');
        seen = run_command(&repeat);
        audit->missed += !repeat.close_failed;
        audit->timed_out += repeat.timed_out;
    }
    if (child_signalled())
        report("stopped by SIG%s before every close was tried", sigabbrev_np(child_signalled()));
    return seen && !child_signalled();
}

static struct string describe_end(int status)
{
    if (WIFSIGNALED(status))
        return format_string("was killed by signal %d (%s)", WTERMSIG(status),
                             strsignal(WTERMSIG(status)));
    return format_string("exited with %d", WEXITSTATUS(status));
}

static json_t *finding_to_json(const struct finding *finding)
{
    json_t *object = must(json_pack("{ss}", "kind", finding->kind->name));
    json_t *events = must(json_array());

    json_set_path(object, finding->path);
    json_set_number(object, "pid", finding->process.pid);
    json_set_text(object, "comm", finding->process.comm);
    json_set_text(object, "detail", finding->detail.text);
    json_set_text(object, "fix", finding->kind->fix);
    json_set_text(object, "lesson", finding->kind->lesson);
    for (size_t i = 0; i < FIELDS_MAX && finding->fields[i].name; i++) {
        const struct finding_field *field = &finding->fields[i];

        json_object_set_new(object, field->name,
                            field->type == FIELD_NUMBER ? json_integer(field->number)
                            : field->type == FIELD_SECONDS
                                ? json_real((double)field->number / NS_PER_S)
                            : field->type == FIELD_FLAG ? json_boolean(field->number)
                                                        : json_pack("s?", field->word));
    }
    for (size_t i = 0; i < finding->evidence.count; i++)
        json_array_append_new(events, event_to_json(&finding->evidence.events[i]));
    json_object_set_new(object, "events", events);
    return object;
}

static void print_json(const struct audit *audit)
{
    int status = audit->first.status;
    json_t *findings = must(json_array());
    json_t *whole = must(
        json_pack("{so so sb sI sI sI sI sI so}", "exit_status",
                  WIFEXITED(status) ? json_integer(WEXITSTATUS(status)) : json_null(), "signal",
                  WIFSIGNALED(status) ? json_integer(WTERMSIG(status)) : json_null(), "touched",
                  audit->first.events > 0, "closes", (json_int_t)audit->first.closes,
                  "closes_tried", (json_int_t)audit->tried, "closes_missed",
                  (json_int_t)audit->missed, "runs_timed_out", (json_int_t)audit->timed_out,
                  "findings_omitted", (json_int_t)audit->findings.omitted, "findings", findings));

    for (size_t i = 0; i < audit->findings.count; i++)
        json_array_append_new(findings, finding_to_json(&audit->findings.items[i]));
    json_print(stdout, whole, true);
    json_decref(whole);
}

static void print_finding(const struct finding *finding)
{
    printf("\n%s%s%s: %s, by %s\n  %s\n", colour(COLOUR_RED), finding->kind->name,
           colour(COLOUR_PLAIN), format_path(finding->path).text,
           format_process(&finding->process).text, finding->detail.text);
    for (size_t i = 0; i < finding->evidence.count; i++) {
        fputs("    ", stdout);
        event_print(stdout, &finding->evidence.events[i]);
    }
    printf("  Fix: %s\n  See: lastclose lesson %s\n", finding->kind->fix, finding->kind->lesson);
}

static void print_closes(const struct audit *audit)
{
    printf("Failed %" PRIu64 " of %s after writes, one a run.%s\n", audit->tried - audit->missed,
           format_count((int64_t)audit->first.closes, "close").text,
           audit->first.closes > audit->max_runs ? " To try the rest, raise --max-runs." : "");
    if (audit->missed)
        printf("%s ended before the close that was to fail: the command differs each time.\n",
               format_count((int64_t)audit->missed, "run").text);
    if (audit->timed_out)
        printf("%s did not end in time, and had to be killed.\n",
               format_count((int64_t)audit->timed_out, "run").text);
}

static void print_text(const struct audit *audit)
{
    const struct findings *findings = &audit->findings;

    for (size_t i = 0; i < findings->count; i++)
        print_finding(&findings->items[i]);
    printf("\nThe command %s.\n", describe_end(audit->first.status).text);
    if (audit->first.events == 0) {
        puts("It touched no file in the mount, so nothing was audited. Give it relative paths,\n"
             "and its input files with --copy DIR.");
        return;
    }
    if (audit->fail_close && audit->first.status == 0)
        print_closes(audit);
    printf("%s in %s", format_count((int64_t)(findings->count + findings->omitted), "finding").text,
           format_count((int64_t)audit->first.events, "event").text);
    if (findings->omitted)
        printf("; the first %zu are shown", findings->count);
    puts(".");
}

static int print_report(const struct audit *audit)
{
    const struct run *first = &audit->first;

    if (audit->json)
        print_json(audit);
    else
        print_text(audit);
    fflush(stdout);
    if (first->status == 0)
        return audit->findings.count ? EXIT_FOUND : EXIT_WELL;
    report("%s %s, though no close was made to fail%s", first->argv[0],
           describe_end(first->status).text,
           first->copy || WIFSIGNALED(first->status)
               ? ""
               : "; it starts in an empty directory, which --copy DIR fills");
    return EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    struct audit audit = {
        .max_runs = RUNS_DEFAULT,
        .first.detection = {&audit.findings, .held_bytes = 1 << 20, .held_ns = NS_PER_S}};

    parse(&audit, argc, argv);
    audit.first.input = audit.fail_close ? input_for_first_run(&audit.input) : STDIN_FILENO;
    child_catch_signals();

    bool seen = run_command(&audit.first);
    seen = input_finish(&audit.input) && seen &&
           (!audit.fail_close || audit.first.status != 0 || fail_each_close(&audit));

    int status = seen ? print_report(&audit) : EXIT_TROUBLE;
    findings_clear(&audit.findings);
    return status;
}

static void print_kinds(void)
{
    puts("\nKinds of finding:");
    for (size_t i = 0; detectors[i]; i++)
        printf("  %-20s %s\n", detectors[i]->name, detectors[i]->title);
}

const struct command command_audit = {
    .name = "audit",
    .usage = "[OPTION...] -- COMMAND...",
    .summary = "find close and unlink bugs in any program",
    .description =
        "Run COMMAND with its working directory and TMPDIR on a scratch filesystem, and\n"
        "report its mistakes. It exits with 1 if it finds any, and 2 if COMMAND fails.\n"
        "\n"
        "With --fail-close, COMMAND IS RUN MANY TIMES, once more for each close that\n"
        "follows writes. Whatever it does outside the mount, it does each time.",
    .options =
        (const struct command_option[]){
            {'f', "fail-close", NULL, "also make each close fail in turn, with EIO"},
            {'m', "max-runs", "N", "the most closes to fail (default: 50)"},
            {'c', "copy", "DIR", "fill the mount with a copy of DIR first"},
            {'b', "held-bytes", "SIZE", "the least that a deleted file must hold (default: 1M)"},
            {'t', "held-ms", "MS", "the least time that it must be held (default: 1000)"},
            {'j', "json", NULL, "print JSON; COMMAND's output goes to standard error"},
            {0},
        },
    .print_more_help = print_kinds,
    .options_first = true,
    .run = run,
};
