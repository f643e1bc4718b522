/* lastclose check: which checks to run, and where. */
#include "base/interrupt.h"
#include "base/memory.h"
#include "base/report.h"
#include "check/checker.h"
#include "check/report.h"
#include "cli/command.h"
#include "script/parse/library.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TIMEOUT_S 4

struct plan {
    struct script *loaded; /* ours, then those of the user's files */
    const struct script **checks;
    size_t count;
};

static void plan_add(struct plan *plan, const struct script *check)
{
    plan->checks = must(reallocarray(plan->checks, plan->count + 1, sizeof(struct script *)));
    plan->checks[plan->count++] = check;
}

static bool plan_add_word(struct plan *plan, const char *word)
{
    const struct script *named = library_is_file(word) ? NULL : library_find(plan->loaded, word);
    struct script **end = &plan->loaded;

    if (named) {
        plan_add(plan, named);
        return true;
    }
    if (!library_is_file(word) && access(word, F_OK) != 0) {
        report("there is no check or file called '%s'; see lastclose check --list", word);
        return false;
    }
    while (*end)
        end = &(*end)->next;
    *end = script_load(word);
    for (const struct script *check = *end; check; check = check->next)
        plan_add(plan, check);
    return *end;
}

static bool plan_make(struct plan *plan, char **words)
{
    plan->loaded = library_load("checks", "*.check");
    for (const struct script *check = plan->loaded; check && !*words; check = check->next)
        plan_add(plan, check);
    for (; plan->loaded && *words; words++)
        if (!plan_add_word(plan, *words))
            return false;
    return plan->loaded;
}

static int list(const struct plan *plan)
{
    for (const struct script *check = plan->loaded; check; check = check->next)
        printf("%-32s %-5s %s\n", check->name, check->standard ?: "", check->title ?: "");
    return EXIT_WELL;
}

/* A filesystem that is hung or dead from the start fails; a wrong directory is the user's slip. */
static int fail_to_enter(const char *directory, const struct reply *reply, struct check_report *out)
{
    struct check_result result = {0};

    if (reply->kind == REPLY_FAILED && reply->value != ENOTCONN && reply->value != ECONNABORTED &&
        reply->value != EIO && reply->value != ESTALE) {
        report("%s: cannot make a scratch folder there: %s; give a directory that you can write to",
               directory, strerror((int)reply->value));
        return EXIT_TROUBLE;
    }
    result_decide(&result, VERDICT_FAIL, "making a scratch folder: %s",
                  reply_describe(reply, RESULT_NUMBER).text);
    out->planned = 1;
    check_report_begin(out, directory, "unknown");
    check_report_add(out, &(struct script){.name = (char *)"scratch-folder"}, &result);
    check_report_end(out);
    result_clear(&result);
    return EXIT_FOUND;
}

static int run_checks(const char *directory, const struct plan *plan, int timeout_ms,
                      struct check_report *out)
{
    struct checker checker = {0};
    struct reply reply;
    struct mount mount;

    if (!workspace_enter(&checker.workspace, directory, timeout_ms, &reply))
        return fail_to_enter(directory, &reply, out);
    out->planned = plan->count;
    check_report_begin(out, directory,
                       workspace_find_mount(&checker.workspace, &mount) ? mount.type : "unknown");
    for (size_t i = 0; i < plan->count && !interrupt_pending(); i++) {
        check_report_announce(out, plan->checks[i]);

        struct check_result result = checker_run(&checker, plan->checks[i]);
        if (!interrupt_pending())
            check_report_add(out, plan->checks[i], &result);
        result_clear(&result);
    }
    check_report_end(out);

    bool tidy = workspace_close(&checker.workspace);
    if (out->counts[VERDICT_FAIL])
        return EXIT_FOUND;
    return tidy ? EXIT_WELL : EXIT_TROUBLE;
}

static int run(int argc, char **argv)
{
    struct check_report out = {.form = REPORT_TEXT};
    struct plan plan = {0};
    uint64_t timeout = TIMEOUT_S;
    bool listing = false;
    int status = EXIT_TROUBLE;

    for (int key; (key = command_next_option(&command_check, argc, argv)) != -1;) {
        enum report_form form = key == 't' ? REPORT_TAP : REPORT_JSON;

        if (key == 'l')
            listing = true;
        else if (key == 'T')
            timeout = command_number(&command_check, "--timeout", optarg, 1, 3600);
        else if (out.form != REPORT_TEXT && out.form != form)
            command_misuse(&command_check, "choose --tap or --json, not both");
        else
            out.form = form;
    }
    if (listing == (optind < argc))
        command_misuse(&command_check, listing ? "--list stands alone" : "DIR is missing");
    interrupt_catch();
    if (plan_make(&plan, argv + optind + !listing))
        status = listing ? list(&plan) : run_checks(argv[optind], &plan, (int)timeout * 1000, &out);
    script_free(plan.loaded);
    free(plan.checks);
    interrupt_deliver();
    return status;
}

const struct command command_check = {
    .name = "check",
    .usage = "[--tap|--json] [--timeout SECONDS] DIR [NAME|FILE...]\n--list",
    .summary = "test any filesystem's close and unlink",
    .description =
        "Test the filesystem that DIR is on, in a scratch folder there. Name checks to run\n"
        "only those, or give scripts of your own. A verdict is pass, late, unsupported,\n"
        "inconclusive or fail; only fail makes it exit with 1.",
    .options =
        (const struct command_option[]){
            {'t', "tap", NULL, "print TAP"},
            {'j', "json", NULL, "print JSON"},
            {'T', "timeout", "SECONDS", "how long one call may take (default: 4)"},
            {'l', "list", NULL, "list the checks"},
            {0},
        },
    .run = run,
};
