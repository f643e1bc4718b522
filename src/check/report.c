#include "check/report.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "check/cause.h"
#include "view/colour.h"
#include "view/format.h"

#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#define WRAP_COLUMNS 76

static const struct {
    const char *name;
    enum colour colour;
} verdicts[] = {
    [VERDICT_PASS] = {"pass", COLOUR_GREEN},
    [VERDICT_LATE] = {"late", COLOUR_YELLOW},
    [VERDICT_UNSUPPORTED] = {"unsupported", COLOUR_DIM},
    [VERDICT_INCONCLUSIVE] = {"inconclusive", COLOUR_DIM},
    [VERDICT_FAIL] = {"fail", COLOUR_RED},
};

void check_report_begin(struct check_report *report, const char *directory, const char *filesystem)
{
    struct utsname system;

    uname(&system);
    if (report->form == REPORT_JSON) {
        report->json = must(json_object());
        json_set_text(report->json, "directory", directory);
        json_set_text(report->json, "filesystem", filesystem);
        json_set_text(report->json, "kernel", system.release);
        json_object_set_new(report->json, "results", json_array());
        return;
    }
    if (report->form == REPORT_TAP)
        printf("TAP version 13\n1..%zu\n# ", report->planned);
    text_print(stdout, directory);
    fputs(": ", stdout);
    text_print(stdout, filesystem);
    printf(" on Linux %s, checked by " PACKAGE_STRING "\n", system.release);
}

void check_report_announce(const struct check_report *report, const struct script *check)
{
    char name[48];

    fflush(stdout);
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "[%zu/%zu] %s\r", report->done + 1, report->planned,
                text_escape_into(name, sizeof(name), check->name));
}

static void print_wrapped(const char *margin, const char *label, const char *prose)
{
    char *escaped = must_escape(prose);
    char *whole = must_format("%s%s", label, escaped);

    for (const char *text = whole; *text;) {
        size_t length = strnlen(text, WRAP_COLUMNS + 1);
        const char *space = length > WRAP_COLUMNS ? memrchr(text, ' ', WRAP_COLUMNS) : NULL;

        length = space ? (size_t)(space - text) : strlen(text);
        printf("%s%.*s\n", margin, (int)length, text);
        text += length + (space != NULL);
    }
    FREE_ALL(whole, escaped);
}

static void print_explanation(const char *margin, const struct script *check,
                              const struct check_result *result)
{
    if (check->title)
        print_wrapped(margin, "", check->title);
    for (size_t i = 0; i < result->calls.count; i++)
        printf("%s  %s\n", margin, result->calls.items[i]);
    printf("%s%s\n", margin, result->detail);
    if (result->hung || result->unreachable)
        return;
    if (result->cause)
        print_wrapped(margin, "Usual cause: ", result->cause);
    if (check->lesson)
        printf("%sSee: lastclose lesson %s\n", margin, check->lesson);
}

static void print_text(const char *name, const struct check_entry *entry)
{
    const struct script *check = entry->check;
    const struct check_result *result = &entry->result;

    printf("%s%-12s%s %-32s %-5s %s\n",
           colour(entry->known ? COLOUR_DIM : verdicts[result->verdict].colour),
           entry->known ? "known fail" : verdicts[result->verdict].name, colour(COLOUR_PLAIN), name,
           check->standard ?: "", check->covers ?: "");
    if (entry_is_new_failure(entry))
        print_explanation("    ", check, result);
    else if (result->detail)
        printf("    %s\n", result->detail);
}

static void print_tap(size_t number, const char *name, const struct check_entry *entry)
{
    const struct script *check = entry->check;
    const struct check_result *result = &entry->result;
    enum verdict verdict = result->verdict;

    printf("%s %zu - ", verdict == VERDICT_FAIL ? "not ok" : "ok", number);
    for (const char *letter = name; *letter; letter++)
        printf("%s%c", strchr("#\\", *letter) ? "\\" : "", *letter);
    if (check->standard)
        printf(" (%s)", check->standard);
    if (verdict == VERDICT_UNSUPPORTED || verdict == VERDICT_INCONCLUSIVE)
        printf(" # SKIP %s: %s", verdicts[verdict].name, result->detail);
    puts(entry->known ? " # TODO in the baseline" : "");
    if (verdict == VERDICT_LATE)
        printf("# late: %s\n", result->detail);
    if (verdict == VERDICT_FAIL)
        print_explanation("# ", check, result);
}

static json_t *result_json(const struct check_entry *checked)
{
    const struct script *check = checked->check;
    const struct check_result *result = &checked->result;
    const char *const headings[][2] = {
        {"title", check->title},
        {"standard", check->standard},
        {"covers", check->covers},
        {"cause", result->verdict == VERDICT_FAIL ? result->cause : check->cause},
        {"lesson", check->lesson}};
    json_t *entry = must(json_object());

    json_set_text(entry, "name", check->name);
    json_set_text(entry, "verdict", verdicts[result->verdict].name);
    json_set_text(entry, "detail", result->detail ? result->detail : "");
    for (size_t i = 0; i < sizeof(headings) / sizeof(headings[0]); i++)
        json_set_text(entry, headings[i][0], headings[i][1] ? headings[i][1] : "");
    json_object_set_new(entry, "known", json_boolean(checked->known));
    json_object_set_new(entry, "mended", json_boolean(checked->mended));
    if (result->verdict == VERDICT_LATE)
        json_object_set_new(entry, "late_ms", json_real((double)result->late_ns / NS_PER_MS));
    if (result->verdict != VERDICT_PASS)
        json_object_set_new(entry, "calls", json_array());
    for (size_t i = 0; i < result->calls.count && result->verdict != VERDICT_PASS; i++)
        json_array_append_new(json_object_get(entry, "calls"), json_string(result->calls.items[i]));
    return entry;
}

void check_report_add(struct check_report *report, struct check_entry entry)
{
    char *name = must_escape(entry.check->name);

    *APPEND(report->entries, report->done) = entry;
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "%64s\r", "");
    if (report->form == REPORT_TEXT)
        print_text(name, &entry);
    else if (report->form == REPORT_TAP)
        print_tap(report->done, name, &entry);
    else
        json_array_append_new(json_object_get(report->json, "results"), result_json(&entry));
    free(name);
}

static void print_names(const char *margin, const char *label, const struct lines *names)
{
    char *text = must(strdup(""));

    for (size_t i = 0; i < names->count; i++) {
        char *longer = must_format("%s%s%s", text, i ? ", " : "", names->items[i]);

        free(text);
        text = longer;
    }
    print_wrapped(margin, label, text);
    free(text);
}

static void report_causes(struct check_report *report)
{
    size_t count;
    struct root_cause *causes = causes_gather(report->entries, report->done, &count);
    bool tap = report->form == REPORT_TAP;

    if (report->json)
        json_object_set_new(report->json, "causes", json_array());
    for (struct root_cause *cause = causes; cause && cause < causes + count; cause++) {
        if (report->json) {
            json_t *value = must(json_pack("{s[]}", "checks"));

            json_set_text(value, "cause", cause->text ?: "");
            for (size_t i = 0; i < cause->checks.count; i++)
                json_array_append_new(json_object_get(value, "checks"),
                                      json_string(cause->checks.items[i]));
            json_array_append_new(json_object_get(report->json, "causes"), value);
        } else {
            puts(tap ? "#" : "");
            print_wrapped(tap ? "# " : "",
                          format_string("%s %s",
                                        format_count((int64_t)cause->checks.count, "failure").text,
                                        cause->text ? "with one cause: " : "with no known cause:")
                              .text,
                          cause->text ?: "");
            print_names(tap ? "#   " : "  ", "", &cause->checks);
        }
        lines_clear(&cause->checks);
    }
    free(causes);
}

static void print_totals(const struct check_report *report)
{
    const char *margin = report->form == REPORT_TAP ? "# " : "";
    size_t counts[VERDICT_FAIL + 1] = {0}, known = 0;
    struct lines mended = {0};

    for (size_t i = 0; i < report->done; i++) {
        counts[report->entries[i].result.verdict]++;
        known += report->entries[i].known;
        if (report->entries[i].mended)
            lines_add(&mended, "%s", report->entries[i].check->name);
    }
    fputs(*margin ? "" : "\n", stdout);
    if (mended.count)
        print_names(margin, "Mended since the baseline: ", &mended);
    lines_clear(&mended);
    printf("%s%s:", margin, format_count((int64_t)report->done, "check").text);
    for (enum verdict verdict = VERDICT_PASS; verdict <= VERDICT_FAIL; verdict++)
        printf(" %zu %s%s", counts[verdict], verdicts[verdict].name,
               verdict == VERDICT_FAIL ? "" : ",");
    if (known)
        printf(" (%zu known, %zu new)", known, counts[VERDICT_FAIL] - known);
    putchar('\n');
}

void check_report_end(struct check_report *report)
{
    report_causes(report);
    if (report->json)
        json_print(stdout, report->json, true);
    else
        print_totals(report);
}

void check_report_clear(struct check_report *report)
{
    for (size_t i = 0; i < report->done; i++)
        result_clear(&report->entries[i].result);
    free(report->entries);
    json_decref(report->json);
}
