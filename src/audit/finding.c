#include "audit/finding.h"

#include "base/json.h"
#include "base/memory.h"
#include "client/feed.h"
#include "view/colour.h"
#include "view/phrases.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

static const struct {
    const char *name;
    const char *lesson;
    const char *fix;
} kinds[] = {
    [FINDING_LOCK_LOST] = {"lock-lost", "any-close-drops-the-lock",
                           "Use F_OFD_SETLK or flock, or open the file only once."},
    [FINDING_DELETED_HELD] = {"deleted-held", "full-disk",
                              "Close and unmap a file when it is deleted, or truncate it first."},
    [FINDING_WRITE_AFTER_UNLINK] = {"write-after-unlink", "rotated-log",
                                    "Reopen the file by name when it is rotated, as on SIGHUP."},
    [FINDING_DESCRIPTOR_LEAKED] = {"descriptor-leaked", "close-on-exec",
                                   "Open it with O_CLOEXEC, or close it in the child."},
    [FINDING_CLOSE_ERROR_IGNORED] =
        {"close-error-ignored", "close-can-fail",
         "Close what you write, check the result, and fail if it does."},
};

void evidence_add(struct evidence *evidence, const struct event *event)
{
    size_t place = 0;

    for (size_t i = 0; i < evidence->count; i++)
        if (evidence->events[i].seq == event->seq)
            return;
    if (evidence->count == EVIDENCE_MAX)
        feed_drop_event(&evidence->events[--evidence->count]);
    while (place < evidence->count && evidence->events[place].seq < event->seq)
        place++;
    memmove(&evidence->events[place + 1], &evidence->events[place],
            (evidence->count++ - place) * sizeof(*event));
    evidence->events[place] = feed_keep_event(event);
}

void evidence_clear(struct evidence *evidence)
{
    while (evidence->count > 0)
        feed_drop_event(&evidence->events[--evidence->count]);
}

json_t *process_to_json(const struct process *process)
{
    json_t *object = must(json_pack("{si}", "pid", process->pid));

    json_set_text(object, "comm", process->comm);
    return object;
}

static json_t *describe(enum finding_kind kind, const char *path, const json_t *process,
                        const char *detail)
{
    json_t *fields = must(json_pack("{ss}", "kind", kinds[kind].name));
    char *comm = must(json_get_text(process, "comm"));

    json_set_path(fields, path);
    json_set_number(fields, "pid", json_get_number(process, "pid"));
    json_set_text(fields, "comm", comm);
    json_set_text(fields, "detail", detail);
    json_set_text(fields, "fix", kinds[kind].fix);
    json_set_text(fields, "lesson", kinds[kind].lesson);
    free(comm);
    return fields;
}

void findings_add(struct findings *findings, enum finding_kind kind, const char *path,
                  json_t *process, const char *detail, json_t *particulars,
                  const struct evidence *evidence)
{
    if (findings->count == FINDINGS_MAX) {
        findings->more++;
    } else {
        struct finding *finding = must(calloc(1, sizeof(*finding)));

        finding->kind = kind;
        finding->fields = describe(kind, path, process, detail);
        json_object_update(finding->fields, particulars);
        for (size_t i = 0; i < evidence->count; i++)
            evidence_add(&finding->evidence, &evidence->events[i]);
        DL_APPEND(findings->list, finding);
        findings->count++;
    }
    json_decref(process);
    json_decref(particulars);
}

void findings_clear(struct findings *findings)
{
    while (findings->list) {
        struct finding *finding = findings->list;

        findings->list = finding->next;
        evidence_clear(&finding->evidence);
        json_decref(finding->fields);
        free(finding);
    }
}

json_t *findings_to_json(const struct findings *findings)
{
    json_t *list = must(json_array());
    const struct finding *finding;

    DL_FOREACH(findings->list, finding) {
        json_t *events = must(json_array());

        for (size_t i = 0; i < finding->evidence.count; i++)
            json_array_append_new(events, event_to_json(&finding->evidence.events[i]));
        json_object_set_new(finding->fields, "events", events);
        json_array_append(list, finding->fields);
    }
    return list;
}

void findings_print(const struct findings *findings)
{
    const struct finding *finding;

    DL_FOREACH(findings->list, finding) {
        printf("\n%s%s%s: %s, by %s\n  %s\n", colour(COLOUR_RED), kinds[finding->kind].name,
               colour(COLOUR_PLAIN), phrase_name(finding->fields).text,
               phrase_process(finding->fields).text, json_get_word(finding->fields, "detail"));
        for (size_t i = 0; i < finding->evidence.count; i++) {
            fputs("    ", stdout);
            event_print(stdout, &finding->evidence.events[i]);
        }
        printf("  Fix: %s\n  See: lastclose lesson %s\n", kinds[finding->kind].fix,
               kinds[finding->kind].lesson);
    }
}
