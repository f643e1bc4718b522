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

static size_t count_done(const struct results *results)
{
    return json_array_size(json_object_get(results->report, "results"));
}

void results_begin(struct results *results, const char *directory, const char *filesystem)
{
    json_t *report = results->report = must(json_object());
    struct utsname system;

    uname(&system);
    json_set_text(report, "directory", directory);
    json_set_text(report, "filesystem", filesystem);
    json_set_text(report, "kernel", system.release);
    json_object_set_new(report, "results", json_array());
    if (results->form == RESULTS_TAP)
        printf("TAP version 13\n1..%zu\n# ", results->planned);
    if (results->form != RESULTS_JSON)
        printf("%s: %s on Linux %s, checked by " PACKAGE_STRING "\n",
               phrase_text(report, "directory").text, phrase_text(report, "filesystem").text,
               system.release);
}

void results_announce(const struct results *results, const struct script *check)
{
    char name[48];

    fflush(stdout);
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "[%zu/%zu] %s\r", count_done(results) + 1, results->planned,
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
                              const struct attempt *attempt)
{
    char text[4096];

    if (check->title)
        print_wrapped(margin, text_escape_into(text, sizeof(text), check->title));
    for (size_t i = 0; i < json_array_size(attempt->calls); i++)
        printf("%s  %s\n", margin, json_string_value(json_array_get(attempt->calls, i)));
    printf("%s%s\n", margin, attempt->detail);
    if (attempt->hung || attempt->unreachable)
        return;
    if (check->cause)
        print_wrapped(
            margin,
            phrase("Usual cause: %s", text_escape_into(text, sizeof(text), check->cause)).text);
    if (check->lesson)
        printf("%sSee: lastclose lesson %s\n", margin, check->lesson);
}

static void print_text(const json_t *result, const struct script *check,
                       const struct attempt *attempt)
{
    printf("%s%-12s%s %-32s %-5s %s\n", colour(verdicts[attempt->verdict].colour),
           verdicts[attempt->verdict].name, colour(COLOUR_PLAIN), phrase_text(result, "name").text,
           json_get_word(result, "standard"), json_get_word(result, "covers"));
    if (attempt->verdict == VERDICT_FAIL)
        print_explanation("    ", check, attempt);
    else if (attempt->detail)
        printf("    %s\n", attempt->detail);
}

static void print_tap(size_t number, const json_t *result, const struct script *check,
                      const struct attempt *attempt)
{
    enum verdict verdict = attempt->verdict;
    struct phrase name = phrase_text(result, "name");

    printf("%s %zu - ", verdict == VERDICT_FAIL ? "not ok" : "ok", number);
    for (const char *letter = name.text; *letter; letter++)
        printf("%s%c", strchr("#\\", *letter) ? "\\" : "", *letter);
    if (check->standard)
        printf(" (%s)", check->standard);
    if (verdict == VERDICT_UNSUPPORTED || verdict == VERDICT_INCONCLUSIVE)
        printf(" # SKIP %s: %s", verdicts[verdict].name, attempt->detail);
    putchar('\n');
    if (verdict == VERDICT_LATE)
        printf("# late: %s\n", attempt->detail);
    if (verdict == VERDICT_FAIL)
        print_explanation("# ", check, attempt);
}

void results_add(struct results *results, const struct script *check, const struct attempt *attempt)
{
    const char *const headings[][2] = {{"title", check->title},
                                       {"standard", check->standard},
                                       {"covers", check->covers},
                                       {"cause", check->cause},
                                       {"lesson", check->lesson}};
    json_t *result = must(json_object());

    json_set_text(result, "name", check->name);
    json_set_text(result, "verdict", verdicts[attempt->verdict].name);
    json_set_text(result, "detail", attempt->detail ? attempt->detail : "");
    for (size_t i = 0; i < sizeof(headings) / sizeof(headings[0]); i++)
        json_set_text(result, headings[i][0], headings[i][1] ? headings[i][1] : "");
    if (attempt->verdict == VERDICT_LATE)
        json_object_set_new(result, "late_ms", json_real((double)attempt->late_ns / NS_PER_MS));
    if (attempt->verdict != VERDICT_PASS)
        json_object_set(result, "calls", attempt->calls);
    json_array_append_new(json_object_get(results->report, "results"), result);
    results->counts[attempt->verdict]++;

    if (isatty(STDERR_FILENO))
        fprintf(stderr, "%64s\r", "");
    if (results->form == RESULTS_TEXT)
        print_text(result, check, attempt);
    else if (results->form == RESULTS_TAP)
        print_tap(count_done(results), result, check, attempt);
}

void results_end(struct results *results)
{
    if (results->form == RESULTS_JSON) {
        json_print(stdout, results->report, true);
    } else {
        printf("%s%s:", results->form == RESULTS_TAP ? "# " : "\n",
               phrase_count((int64_t)count_done(results), "check").text);
        for (enum verdict verdict = VERDICT_PASS; verdict <= VERDICT_FAIL; verdict++)
            printf(" %zu %s%s", results->counts[verdict], verdicts[verdict].name,
                   verdict == VERDICT_FAIL ? "\n" : ",");
    }
    json_decref(results->report);
}
