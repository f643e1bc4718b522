#include "check/report.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "view/colour.h"
#include "view/phrases.h"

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

static size_t count_done(const struct check_report *report)
{
    return json_array_size(json_object_get(report->json, "results"));
}

void check_report_begin(struct check_report *report, const char *directory, const char *filesystem)
{
    json_t *json = report->json = must(json_object());
    struct utsname system;

    uname(&system);
    json_set_text(json, "directory", directory);
    json_set_text(json, "filesystem", filesystem);
    json_set_text(json, "kernel", system.release);
    json_object_set_new(json, "results", json_array());
    if (report->form == REPORT_TAP)
        printf("TAP version 13\n1..%zu\n# ", report->planned);
    if (report->form != REPORT_JSON)
        printf("%s: %s on Linux %s, checked by " PACKAGE_STRING "\n",
               phrase_text(json, "directory").text, phrase_text(json, "filesystem").text,
               system.release);
}

void check_report_announce(const struct check_report *report, const struct script *check)
{
    char name[48];

    fflush(stdout);
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "[%zu/%zu] %s\r", count_done(report) + 1, report->planned,
                text_escape_into(name, sizeof(name), check->name));
}

static void print_wrapped(const char *margin, const char *text)
{
    while (*text) {
        size_t length = strlen(text);
        const char *space = length > WRAP_COLUMNS ? memrchr(text, ' ', WRAP_COLUMNS) : NULL;

        length = space ? (size_t)(space - text) : length;
        printf("%s%.*s\n", margin, (int)length, text);
        text += length + (space != NULL);
    }
}

static void print_explanation(const char *margin, const struct script *check,
                              const struct check_result *result)
{
    char text[4096];

    if (check->title)
        print_wrapped(margin, text_escape_into(text, sizeof(text), check->title));
    for (size_t i = 0; i < json_array_size(result->calls); i++)
        printf("%s  %s\n", margin, json_string_value(json_array_get(result->calls, i)));
    printf("%s%s\n", margin, result->detail);
    if (result->hung || result->unreachable)
        return;
    if (check->cause)
        print_wrapped(
            margin,
            phrase("Usual cause: %s", text_escape_into(text, sizeof(text), check->cause)).text);
    if (check->lesson)
        printf("%sSee: lastclose lesson %s\n", margin, check->lesson);
}

static void print_text(const json_t *entry, const struct script *check,
                       const struct check_result *result)
{
    printf("%s%-12s%s %-32s %-5s %s\n", colour(verdicts[result->verdict].colour),
           verdicts[result->verdict].name, colour(COLOUR_PLAIN), phrase_text(entry, "name").text,
           json_get_word(entry, "standard"), json_get_word(entry, "covers"));
    if (result->verdict == VERDICT_FAIL)
        print_explanation("    ", check, result);
    else if (result->detail)
        printf("    %s\n", result->detail);
}

static void print_tap(size_t number, const json_t *entry, const struct script *check,
                      const struct check_result *result)
{
    enum verdict verdict = result->verdict;
    struct phrase name = phrase_text(entry, "name");

    printf("%s %zu - ", verdict == VERDICT_FAIL ? "not ok" : "ok", number);
    for (const char *letter = name.text; *letter; letter++)
        printf("%s%c", strchr("#\\", *letter) ? "\\" : "", *letter);
    if (check->standard)
        printf(" (%s)", check->standard);
    if (verdict == VERDICT_UNSUPPORTED || verdict == VERDICT_INCONCLUSIVE)
        printf(" # SKIP %s: %s", verdicts[verdict].name, result->detail);
    putchar('\n');
    if (verdict == VERDICT_LATE)
        printf("# late: %s\n", result->detail);
    if (verdict == VERDICT_FAIL)
        print_explanation("# ", check, result);
}

void check_report_add(struct check_report *report, const struct script *check,
                      const struct check_result *result)
{
    const char *const headings[][2] = {{"title", check->title},
                                       {"standard", check->standard},
                                       {"covers", check->covers},
                                       {"cause", check->cause},
                                       {"lesson", check->lesson}};
    json_t *entry = must(json_object());

    json_set_text(entry, "name", check->name);
    json_set_text(entry, "verdict", verdicts[result->verdict].name);
    json_set_text(entry, "detail", result->detail ? result->detail : "");
    for (size_t i = 0; i < sizeof(headings) / sizeof(headings[0]); i++)
        json_set_text(entry, headings[i][0], headings[i][1] ? headings[i][1] : "");
    if (result->verdict == VERDICT_LATE)
        json_object_set_new(entry, "late_ms", json_real((double)result->late_ns / NS_PER_MS));
    if (result->verdict != VERDICT_PASS)
        json_object_set(entry, "calls", result->calls);
    json_array_append_new(json_object_get(report->json, "results"), entry);
    report->counts[result->verdict]++;

    if (isatty(STDERR_FILENO))
        fprintf(stderr, "%64s\r", "");
    if (report->form == REPORT_TEXT)
        print_text(entry, check, result);
    else if (report->form == REPORT_TAP)
        print_tap(count_done(report), entry, check, result);
}

void check_report_end(struct check_report *report)
{
    if (report->form == REPORT_JSON) {
        json_print(stdout, report->json, true);
    } else {
        printf("%s%s:", report->form == REPORT_TAP ? "# " : "\n",
               phrase_count((int64_t)count_done(report), "check").text);
        for (enum verdict verdict = VERDICT_PASS; verdict <= VERDICT_FAIL; verdict++)
            printf(" %zu %s%s", report->counts[verdict], verdicts[verdict].name,
                   verdict == VERDICT_FAIL ? "\n" : ",");
    }
    json_decref(report->json);
}
