#include "audit/report.h"

#include "audit/ignore.h"
#include "audit/script.h"
#include "view/colour.h"

#include <inttypes.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define FRAMES_SHOWN 4

struct string audit_describe_end(const struct audit *audit)
{
    int status = audit->first.status;

    if (WIFSIGNALED(status))
        return format_string("was killed by signal %d (%s)", WTERMSIG(status),
                             strsignal(WTERMSIG(status)));
    return format_string("exited with %d", WEXITSTATUS(status));
}

const char *audit_path_from_here(const char *path)
{
    char here[PATH_MAX];
    size_t length = getcwd(here, sizeof(here)) ? strlen(here) : 0;
    bool is_below = length && strncmp(path, here, length) == 0 && path[length] == '/';

    return is_below ? path + length + 1 : path;
}

static void print_frame(const char *verb, const struct frame *frame)
{
    printf("  %-12s %s ", verb, *verb ? "in" : "by");
    if (frame->function)
        printf("%s, ", format_escaped(frame->function).text);
    if (frame->file)
        printf("%s:%d\n", format_escaped(audit_path_from_here(frame->file)).text, frame->line);
    else if (frame->function)
        printf("%s\n", format_escaped(frame->module).text);
    else
        printf("%s+%#" PRIx64 "\n", format_escaped(frame->module).text, frame->offset);
}

/* The program's own frames. Where they have no lines, as in an interpreter, the first says enough.
 */
static void print_site(struct site site)
{
    const struct frame *first = site.stack ? stack_own_frame(site.stack) : NULL;
    size_t i = 0, shown = 1;

    if (!first)
        return;
    print_frame(site.verb, first);
    while (site.stack->frames[i++] != first)
        ;
    for (; i < site.stack->count && shown < FRAMES_SHOWN && !stack_is_of_script(site.stack); i++) {
        const struct frame *frame = site.stack->frames[i];

        if (!frame->is_runtime && frame->function) {
            print_frame("", frame);
            shown++;
        }
    }
}

static void print_finding(const struct finding *finding)
{
    printf("\n%s%s%s: %s, by %s", colour(COLOUR_RED), finding->kind->name, colour(COLOUR_PLAIN),
           format_path(finding->path).text, format_process(&finding->process).text);
    if (finding->count > 1)
        printf(" (%" PRId64 " times)", finding->count);
    printf("\n  %s\n", finding->detail.text);
    print_site(finding->fault);
    print_site(finding->other);
    if (finding->opened != finding->fault.stack)
        print_site((struct site){"opened", finding->opened});
    for (size_t i = 0; i < finding->evidence.count; i++) {
        fputs("    ", stdout);
        event_print(stdout, &finding->evidence.events[i]);
    }
    printf("  Fix: %s\n  See: lastclose lesson %s\n  Ignore: %s\n", finding->kind->fix,
           finding->kind->lesson, ignore_rule_for(finding).text);
}

static void print_repeats(const struct audit *audit)
{
    uint64_t tried = audit->tried[FAIL_CLOSE];

    printf("Failed %" PRIu64 " of %s after writes, one a run.%s\n", tried - audit->closes_missed,
           format_count((int64_t)audit->first.closes, "close").text,
           !audit->untried && tried < audit->first.closes &&
                   audit_looked_for(audit) >> DETECTOR_close_error_ignored & 1
               ? " The rest come from the same places."
               : "");
    if (audit->tried[FAIL_SYNC] || audit->tried[FAIL_INTERRUPT])
        printf("Also ran it to fail %s, and to interrupt %s.\n",
               format_count((int64_t)audit->tried[FAIL_SYNC], "fsync").text,
               format_count((int64_t)audit->tried[FAIL_INTERRUPT], "close").text);
    if (audit->missed)
        printf("%s ended before the call that was to fail: the command differs each time.\n",
               format_count((int64_t)audit->missed, "run").text);
    if (audit->timed_out)
        printf("%s did not end in time, and had to be killed.\n",
               format_count((int64_t)audit->timed_out, "run").text);
}

static void print_other_kinds(const struct audit *audit)
{
    unsigned asked = audit->options.detection.kinds;
    int others = DETECTOR_COUNT - __builtin_popcount(asked);

    if (!audit->options.detection.chose_kinds)
        printf("There are %d more kinds of finding, which --kinds all turns on.\n", others);
    for (size_t i = 0; i < DETECTOR_COUNT && audit->options.detection.chose_kinds && others; i++)
        if ((asked & ~audit_looked_for(audit)) >> i & 1)
            printf("%s was not looked for: it needs %s.\n", detectors[i]->kind.name,
                   detectors[i]->kind.failure && !audit->options.fail_close ? "--fail-close"
                                                                            : "ptrace");
    if (audit->options.detection.chose_kinds && !others && !audit->first.tracer)
        puts("Only the first five kinds were looked for: the others need ptrace.");
}

static void print_last_line(const struct audit *audit)
{
    const struct findings *findings = &audit->findings;
    uint64_t untried = audit->untried + audit->missed;

    if (!audit->first.events && !findings->count && !audit->options.here) {
        puts("It touched no file in the mount, so nothing was audited: use --here, or --copy DIR.");
        return;
    }
    printf("%s in %s", format_count((int64_t)(findings->count + findings->omitted), "finding").text,
           format_count((int64_t)audit->first.events, "event").text);
    if (findings->omitted)
        printf("; the first %zu are shown", findings->count);
    if (findings->ignored)
        printf("; %zu ignored", findings->ignored);
    if (!audit->first.events)
        fputs("; it was seen to open no file, so nothing was audited", stdout);
    else if (untried)
        printf("; %s left untried%s", format_count((int64_t)untried, "call").text,
               audit->untried && audit->tried[FAIL_CLOSE] + audit->tried[FAIL_SYNC]
                   ? ", so raise --max-runs"
                   : "");
    else if (audit->options.fail_close && !audit_ended_well(audit))
        fputs("; every close was left untried", stdout);
    else if (audit->options.fail_close && !audit->first.closes && !audit->tried[FAIL_SYNC])
        fputs("; no close followed a write, so nothing was made to fail", stdout);
    puts(".");
}

void audit_print_text(const struct audit *audit)
{
    for (size_t i = 0; i < audit->findings.count; i++)
        print_finding(&audit->findings.items[i]);
    printf("\nThe command %s.\n", audit_describe_end(audit).text);
    if (audit->options.fail_close && audit->first.events && audit_ended_well(audit))
        print_repeats(audit);
    print_other_kinds(audit);
    print_last_line(audit);
}
