#include "course/recording.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/output.h"
#include "base/report.h"
#include "course/feedback.h"
#include "script/parse/library.h"
#include "script/parse/source.h"
#include "view/holders.h"
#include "view/phrases.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>

#define SCRIPT_PLACE "<!-- the run, and page.js -->"

static char *read_template(const char *name)
{
    char *path = library_path(name);
    struct problem problem;
    char *text = path ? source_read(path, &problem) : NULL;

    if (path && !text)
        problem_report(&problem, path);
    free(path);
    return text;
}

bool recording_open(struct recording *recording, const char *path)
{
    *recording = (struct recording){.path = path,
                                    .frames = must(json_array()),
                                    .narration = must(json_array()),
                                    .advice = must(json_array())};
    recording->page = output_is_possible(path) ? read_template("page.html") : NULL;
    recording->program = recording->page ? read_template("page.js") : NULL;
    return recording->program;
}

void recording_close(struct recording *recording)
{
    free(recording->page);
    free(recording->program);
    json_decref(recording->frames);
    json_decref(recording->narration);
    json_decref(recording->advice);
}

static json_t *describe_holder(const json_t *holder)
{
    return json_pack("{ss ss sI ss}", "process", phrase_text(holder, "comm").text, "reference",
                     phrase_reference(holder).text, "description",
                     (json_int_t)json_get_number(holder, "description"), "label",
                     holder_is(holder, "fd") ? phrase_description(holder).text : "");
}

/* The status has only what is open or nameless; the events know every inode. */
static json_t *describe_inode(const struct event *event, const json_t *status)
{
    json_t *facts = must(json_pack("{sI sI sI}", "nlink", (json_int_t)event->nlink, "opens",
                                   (json_int_t)event->opens, "bytes", (json_int_t)event->bytes));
    json_t *holders = must(json_array());
    json_t *locks = must(json_array());
    const json_t *inode, *item;
    const json_t *known = facts;
    size_t i;

    json_set_path(facts, event->path);
    json_array_foreach(json_object_get(status, "inodes"), i, inode)
        if ((uint64_t)json_get_number(inode, "ino") == event->ino)
            known = inode;
    json_array_foreach(json_object_get(known, "holders"), i, item)
        json_array_append_new(holders, describe_holder(item));
    json_array_foreach(json_object_get(known, "locks"), i, item)
        json_array_append_new(
            locks, json_sprintf("%s: %s", phrase_text(item, "comm").text, phrase_lock(item).text));

    json_t *described = json_pack(
        "{sI ss ss ss so so sI}", "ino", (json_int_t)event->ino, "name", phrase_name(known).text,
        "state", event_state_name(event->state), "counts", phrase_counts(known).text, "holders",
        holders, "locks", locks, "unseen", (json_int_t)json_get_number(known, "unseen_handles"));
    json_decref(facts);
    return described;
}

static void add_picture(json_t *frame, const struct monitor *monitor)
{
    static bool warned;
    json_t *status = monitor->status;
    json_t *inodes = must(json_array());

    holders_add(status, &monitor->connection.mount);
    if (json_array_size(json_object_get(status, "skipped")) && !warned) {
        report("%s; the page does not show what they hold",
               phrase_skipped(json_object_get(status, "skipped")).text);
        warned = true;
    }
    for (size_t i = 0; i < monitor->inodes.count; i++)
        json_array_append_new(inodes, describe_inode(&monitor->inodes.items[i], status));
    json_object_set_new(frame, "inodes", inodes);
    json_set_text(frame, "space", phrase_space(status).text);
    json_set_text(frame, "capacity", text_bytes(json_get_number(status, "size_bytes")).text);
    json_object_set(frame, "size", json_object_get(status, "size_bytes"));
    json_object_set(frame, "used", json_object_get(status, "used_bytes"));
    json_object_set(frame, "orphaned", json_object_get(status, "orphan_bytes"));
}

static void add_frame(struct recording *recording, const struct runner *runner,
                      const struct outcome *outcome)
{
    const struct monitor *monitor = runner->workspace->monitor;
    json_t *frame = must(json_pack("{so ss ss ss s[]}", "narration", recording->narration, "who",
                                   step_who(&runner->script->scope, outcome->step).text, "call",
                                   outcome->call, "result", outcome->got.text, "lines"));

    if (monitor && monitor->status)
        add_picture(frame, monitor);
    json_array_append_new(recording->frames, frame);
    recording->narration = must(json_array());
}

void recording_add(struct recording *recording, const struct runner *runner,
                   const struct outcome *outcome)
{
    const struct step *step = outcome->step;

    if (step->prose) {
        json_array_append_new(step->verb->role == ROLE_ADVICE ? recording->advice
                                                              : recording->narration,
                              json_string(step->prose));
        return;
    }
    if (outcome->call)
        add_frame(recording, runner, outcome);

    json_t *frame = json_array_get(recording->frames, json_array_size(recording->frames) - 1);
    struct lines lines = feedback_lines(outcome, runner->workspace->monitor);
    for (size_t i = 0; i < lines.count; i++)
        json_array_append_new(json_object_get(frame, "lines"), json_string_nocheck(lines.items[i]));
    lines_clear(&lines);
    if (!outcome->met)
        json_object_set_new(frame, "failure",
                            json_sprintf("Line %d: wanted %s, got %s", step->line,
                                         outcome->wanted.text, outcome->got.text));
}

static json_t *describe_run(const struct recording *recording, const struct script *script)
{
    json_t *run = must(json_pack("{sO sO sO}", "frames", recording->frames, "ending",
                                 recording->narration, "advice", recording->advice));
    struct utsname system;
    char today[32];

    uname(&system);
    strftime(today, sizeof(today), "%F", localtime(&(time_t){time(NULL)}));
    json_set_text(run, "title", script->title ? script->title : script->name);
    json_set_text(run, "origin",
                  phrase("A recording of real system calls, made by " PACKAGE_STRING
                         " on Linux %s, %s.",
                         system.release, today)
                      .text);
    return run;
}

bool recording_write(const struct recording *recording, const struct script *script)
{
    const char *place = strstr(recording->page, SCRIPT_PLACE);
    struct output output;

    if (!place)
        report("page.html is not the one that came with this program; run make install");
    if (!place || !output_begin(&output, recording->path))
        return false;

    json_t *run = describe_run(recording, script);
    char *data = must(json_dumps(run, JSON_LINE));
    fprintf(output.file, "%.*s<script>\nconst run = ", (int)(place - recording->page),
            recording->page);
    /* With no < in it, nobody's text can end the script element. */
    for (const char *byte = data; *byte; byte++)
        fputs(*byte == '<' ? "\\u003c" : (char[]){*byte, '\0'}, output.file);
    fprintf(output.file, ";\n%s</script>%s", recording->program, place + strlen(SCRIPT_PLACE));
    free(data);
    json_decref(run);
    return output_finish(&output);
}
