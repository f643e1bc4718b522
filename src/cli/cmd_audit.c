/* lastclose audit: a program's mistakes with close and unlink. */
#include "audit/ignore.h"
#include "audit/report.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/number.h"
#include "base/output.h"
#include "base/report.h"
#include "cli/command.h"
#include "tracer/front.h"

#include <fnmatch.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define RUNS_DEFAULT 50

struct request {
    struct audit audit;
    struct ignores ignores;
    const char *sarif;
    bool json;
};

static unsigned kinds_matching(const char *pattern)
{
    unsigned kinds = 0;

    for (size_t i = 0; i < DETECTOR_COUNT; i++)
        kinds |= (unsigned)(fnmatch(pattern, detectors[i]->kind.name, 0) == 0) << i;
    return kinds;
}

static bool is_kind(const char *pattern)
{
    return kinds_matching(pattern) != 0;
}

static unsigned parse_kinds(char *list)
{
    unsigned kinds = 0;

    for (const char *name; (name = strsep(&list, ","));) {
        unsigned found = kinds_matching(strcmp(name, "all") == 0 ? "*" : name);

        if (!found)
            command_misuse(&command_audit, "'%s' is no kind of finding", name);
        kinds |= found;
    }
    return kinds;
}

static void take_option(struct request *request, int key)
{
    struct audit *audit = &request->audit;
    struct run_options *options = &audit->options;

    request->json |= key == 'j';
    options->fail_close |= key == 'f';
    options->here |= key == 'H';
    audit->untraced |= key == 'n';
    if (key == 'c')
        options->copy = optarg;
    else if (key == 's')
        request->sarif = optarg;
    else if (key == 'o')
        options->mount_options = command_mount_options(&command_audit, optarg);
    else if (key == 'k')
        options->detection.kinds |= parse_kinds(optarg);
    else if (key == 'i' && !ignores_load(&request->ignores, optarg, is_kind))
        exit(EXIT_TROUBLE);
    else if (key == 'm')
        audit->max_runs = command_number(&command_audit, "--max-runs", optarg, 1, 1000000);
    else if (key == 't')
        options->detection.held_ns =
            NS_PER_MS * (int64_t)command_number(&command_audit, "--held-ms", optarg, 1, INT32_MAX);
    else if (key == 'b' && !number_parse_size(optarg, &options->detection.held_bytes))
        command_misuse(&command_audit, "--held-bytes takes a size such as 64K, not '%s'", optarg);
}

static void parse(struct request *request, int argc, char **argv)
{
    struct audit *audit = &request->audit;
    struct run_options *options = &audit->options;
    struct stat info;

    for (int key; (key = command_next_option(&command_audit, argc, argv)) != -1;)
        take_option(request, key);
    if (optind >= argc)
        command_misuse(&command_audit, "COMMAND is missing");
    if (options->here && (options->copy || *options->mount_options || audit->untraced))
        command_misuse(&command_audit, "%s is for the scratch mount, which --here does not use",
                       options->copy     ? "--copy"
                       : audit->untraced ? "--no-trace"
                                         : "-o");
    if (options->copy && (stat(options->copy, &info) != 0 || !S_ISDIR(info.st_mode)))
        command_misuse(&command_audit, "--copy takes a directory, and %s is not one",
                       options->copy);
    if (request->sarif && command_is_same_file(request->sarif, argv[optind]))
        command_misuse(&command_audit,
                       "the SARIF file would replace the program; give it another name");
    options->argv = argv + optind;
    options->output = request->json ? STDERR_FILENO : STDOUT_FILENO;
    audit->options.detection.chose_kinds = options->detection.kinds;
    for (size_t i = 0; i < DETECTOR_COUNT && !audit->options.detection.chose_kinds; i++)
        if (detectors[i]->kind.reported <= (options->here ? REPORTED_HERE : REPORTED_ALWAYS))
            options->detection.kinds |= 1U << i;
}

static void print_json(FILE *out, json_t *value)
{
    json_print(out, value, true);
    json_decref(value);
}

static bool write_sarif(const struct request *request)
{
    struct output output;

    if (!output_begin(&output, request->sarif))
        return false;
    print_json(output.file, audit_to_sarif(&request->audit));
    return output_finish(&output);
}

static int print_report(const struct request *request)
{
    const struct audit *audit = &request->audit;
    const struct run_options *options = &audit->options;

    if (request->json)
        print_json(stdout, audit_to_json(audit));
    else
        audit_print_text(audit);
    fflush(stdout);
    if (request->sarif && !write_sarif(request))
        return EXIT_TROUBLE;
    if (audit_ended_well(audit))
        return audit->findings.count ? EXIT_FOUND : EXIT_WELL;
    report("%s %s, though no close was made to fail%s", options->argv[0],
           audit_describe_end(audit).text,
           options->copy || options->here || WIFSIGNALED(audit->first.status)
               ? ""
               : "; it starts in an empty directory, which --copy DIR fills");
    return EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    static struct tracer tracer;
    static struct request request = {
        .audit = {.options = {.mount_options = "",
                              .detection = {.held_bytes = 1 << 20, .held_ns = NS_PER_S}},
                  .max_runs = RUNS_DEFAULT,
                  .findings.ignores = &request.ignores}};

    parse(&request, argc, argv);
    if (request.sarif && !output_is_possible(request.sarif))
        return EXIT_TROUBLE;
    front_start();

    int status = audit_run(&request.audit, &tracer) ? print_report(&request) : EXIT_TROUBLE;
    audit_clear(&request.audit);
    ignores_clear(&request.ignores);
    return tracer_finish(&tracer, status);
}

static void print_kinds(void)
{
    static const char *const headings[] = {
        [REPORTED_ALWAYS] = "Kinds of finding:",
        [REPORTED_HERE] = "Also with --here, or by --kinds:",
        [REPORTED_IF_ASKED] = "Only by --kinds, since ordinary programs raise them:"};

    for (enum reported reported = REPORTED_ALWAYS; reported <= REPORTED_IF_ASKED; reported++) {
        printf("\n%s\n", headings[reported]);
        for (size_t i = 0; i < DETECTOR_COUNT; i++)
            if (detectors[i]->kind.reported == reported)
                printf("  %-20s %s\n", detectors[i]->kind.name, detectors[i]->kind.title);
    }
}

const struct command command_audit = {
    .name = "audit",
    .usage = "[OPTION...] -- COMMAND...",
    .summary = "find close and unlink bugs in any program",
    .description = "Run COMMAND and report its mistakes, with their source lines. It runs on a\n"
                   "scratch filesystem, or with --here where you are. It exits with 1 if it finds\n"
                   "any, and 2 if COMMAND fails.\n"
                   "\n"
                   "With --fail-close, COMMAND IS RUN MANY TIMES, once more for each place that\n"
                   "closes after writing. Whatever it does to real files, it does each time.",
    .options =
        (const struct command_option[]){
            {'H', "here", NULL, "run it in the current directory, with no FUSE"},
            {'k', "kinds", "LIST", "the kinds to look for, with commas between; or all"},
            {'f', "fail-close", NULL, "also make closes fail, one a run"},
            {'m', "max-runs", "N", "the most repeats (default: 50)"},
            {'i', "ignore", "FILE", "leave out the findings that match a line of FILE"},
            {'s', "sarif", "FILE", "also write the findings to FILE, as SARIF"},
            {'j', "json", NULL, "print JSON; COMMAND's output goes to standard error"},
            {'b', "held-bytes", "SIZE", "the least that deleted files must hold (default: 1M)"},
            {'t', "held-ms", "MS", "the least time that they must be held (default: 1000)"},
            {'c', "copy", "DIR", "fill the scratch mount with a copy of DIR first"},
            {'o', "options", "LIST", "or -o: that mount's options, as for lastclosefs -o"},
            {'n', "no-trace", NULL, "audit only that mount's events, with no ptrace"},
            {0},
        },
    .print_more_help = print_kinds,
    .short_options = "o:",
    .options_first = true,
    .run = run,
};
