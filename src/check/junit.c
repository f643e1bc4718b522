#include "check/junit.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/output.h"

#include <stdlib.h>
#include <string.h>

/* XML has no way to write a control character. */
static void print_xml(FILE *out, const char *before, const char *text, const char *after)
{
    char *escaped = must_escape(text);

    fputs(before, out);
    for (const char *at = escaped; *at; at++)
        fprintf(out, strchr("<>&\"", *at) ? "&#%d;" : "%c", *at);
    fputs(after, out);
    free(escaped);
}

static bool is_skipped(const struct check_entry *entry)
{
    return entry->result.verdict > VERDICT_LATE && !entry_is_new_failure(entry);
}

static void print_case(FILE *out, const struct check_entry *entry)
{
    const struct check_result *result = &entry->result;

    print_xml(out, "    <testcase classname=\"lastclose.check\" name=\"", entry->check->name, "\"");
    fprintf(out, " time=\"%.3f\">", (double)entry->duration_ns / NS_PER_S);
    if (entry_is_new_failure(entry)) {
        print_xml(out, "<failure message=\"", result->detail, "\">");
        print_xml(out, "", entry->check->title ?: "", "\n");
        for (size_t i = 0; i < result->calls.count; i++)
            print_xml(out, "  ", result->calls.items[i], "\n");
        print_xml(out, result->cause ? "Usual cause: " : "", result->cause ?: "", "</failure>");
    } else if (is_skipped(entry)) {
        fprintf(out, "<skipped message=\"%s: ",
                entry->known                             ? "known failure"
                : result->verdict == VERDICT_UNSUPPORTED ? "unsupported"
                                                         : "inconclusive");
        print_xml(out, "", result->detail, "\"/>");
    } else if (result->verdict == VERDICT_LATE) {
        print_xml(out, "<system-out>late: ", result->detail, "</system-out>");
    }
    fputs("</testcase>\n", out);
}

bool junit_write(const char *path, const struct check_entry *entries, size_t count)
{
    struct output output;
    size_t failures = 0, skipped = 0;

    if (!output_begin(&output, path))
        return false;
    for (size_t i = 0; i < count; i++) {
        failures += entry_is_new_failure(&entries[i]);
        skipped += is_skipped(&entries[i]);
    }
    fprintf(output.file,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
            "  <testsuite name=\"lastclose check\" tests=\"%zu\" failures=\"%zu\" errors=\"0\" "
            "skipped=\"%zu\">\n",
            count, failures, skipped);
    for (size_t i = 0; i < count; i++)
        print_case(output.file, &entries[i]);
    fputs("  </testsuite>\n</testsuites>\n", output.file);
    return output_finish(&output);
}
