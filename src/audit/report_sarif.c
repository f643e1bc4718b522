/* SARIF 2.1.0. */
#include "audit/report.h"

#include "audit/ignore.h"
#include "base/memory.h"

#include <ctype.h>

/* Any bytes become UTF-8. In a message, braces and brackets would be read as markup. */
static json_t *message(const char *text)
{
    char escaped[2 * sizeof(struct string)], *out = escaped;

    for (; *text; *out++ = *text++)
        if (strchr("{}[]", *text))
            *out++ = (char)(strchr("{}", *text) ? *text : '\\');
    *out = '\0';
    return json_pack("{so}", "text",
                     json_string(escaped) ?: json_string("(cut in the middle of a character)"));
}

/* Scanners find a file by its relative path. */
static json_t *artifact(const char *path)
{
    char *uri = must(malloc(3 * strlen(path) + sizeof("file://"))), *out = uri;

    path = audit_path_from_here(path);
    out = stpcpy(out, *path == '/' ? "file://" : "");
    for (; *path; path++)
        out +=
            sprintf(out, isalnum((unsigned char)*path) || strchr("/._-~", *path) ? "%c" : "%%%02X",
                    (unsigned char)*path);

    json_t *value = json_pack("{ss}", "uri", uri);
    free(uri);
    return value;
}

static json_t *location(const struct frame *frame)
{
    json_t *value = must(json_object());

    if (frame->file && frame->line > 0)
        json_object_set_new(value, "physicalLocation",
                            json_pack("{so s{si}}", "artifactLocation", artifact(frame->file),
                                      "region", "startLine", frame->line));
    if (frame->function)
        json_object_set_new(value, "logicalLocations",
                            json_pack("[{ss ss}]", "name", format_escaped(frame->function).text,
                                      "kind", "function"));
    return value;
}

static void add_stack(json_t *stacks, struct site site)
{
    if (!site.stack || !site.stack->count)
        return;

    json_t *frames = must(json_array());
    for (size_t i = 0; i < site.stack->count; i++)
        json_array_append_new(
            frames, json_pack("{so ss}", "location", location(site.stack->frames[i]), "module",
                              format_escaped(site.stack->frames[i]->module).text));
    json_array_append_new(stacks,
                          json_pack("{so so}", "message", message(site.verb), "frames", frames));
}

/* A result with no source line is put at the file that it is about. */
static json_t *result(const struct finding *finding)
{
    const struct frame *frame = finding->fault.stack ? stack_own_frame(finding->fault.stack) : NULL;
    json_t *place = frame ? location(frame) : must(json_object()), *stacks = must(json_array());
    struct string text =
        format_string("%s, by %s: %s", format_path(finding->path).text,
                      format_escaped(finding->process.comm).text, finding->detail.text);

    if (!json_object_get(place, "physicalLocation") && *finding->path &&
        !strstr(finding->path, ":[") /* a pipe, or the like */)
        json_object_set_new(place, "physicalLocation",
                            json_pack("{so}", "artifactLocation", artifact(finding->path)));
    add_stack(stacks, finding->fault);
    add_stack(stacks, finding->other);
    if (finding->opened != finding->fault.stack)
        add_stack(stacks, (struct site){"opened", finding->opened});
    return json_pack("{ss ss so s[o] so sI s{ss}}", "ruleId", finding->kind->name, "level",
                     "warning", "message", message(text.text), "locations", place, "stacks", stacks,
                     "occurrenceCount", (json_int_t)finding->count, "partialFingerprints",
                     "ignoreRule/v1", ignore_rule_for(finding).text);
}

json_t *audit_to_sarif(const struct audit *audit)
{
    json_t *rules = must(json_array()), *results = must(json_array());

    for (size_t i = 0; i < DETECTOR_COUNT; i++) {
        const struct kind *kind = &detectors[i]->kind;

        if (audit_looked_for(audit) >> i & 1)
            json_array_append_new(rules,
                                  json_pack("{ss so so}", "id", kind->name, "shortDescription",
                                            message(kind->title), "help",
                                            message(format_string("%s See: lastclose lesson %s",
                                                                  kind->fix, kind->lesson)
                                                        .text)));
    }
    for (size_t i = 0; i < audit->findings.count; i++)
        json_array_append_new(results, result(&audit->findings.items[i]));
    return must(json_pack("{ss s[{s{s{ss ss so}} s[{sb}] so}]}", "version", "2.1.0", "runs", "tool",
                          "driver", "name", PACKAGE_NAME, "version", PACKAGE_VERSION, "rules",
                          rules, "invocations", "executionSuccessful", audit_ended_well(audit),
                          "results", results));
}
