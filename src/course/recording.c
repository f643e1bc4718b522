#include "course/recording.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/output.h"
#include "base/report.h"
#include "course/feedback.h"
#include "script/parse/library.h"
#include "script/parse/source.h"
#include "snapshot/take.h"
#include "view/format.h"
#include "view/graph.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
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
                                    .nfs_frames = must(json_array()),
                                    .narration = must(json_array()),
                                    .advice = must(json_array())};
    recording->page = output_is_possible(path) ? read_template("page.html") : NULL;
    recording->program = recording->page ? read_template("page.js") : NULL;
    return recording->program;
}

void recording_close(struct recording *recording)
{
    FREE_ALL(recording->page, recording->program);
    snapshot_clear(&recording->snapshot);
    json_decref(recording->frames);
    json_decref(recording->nfs_frames);
    json_decref(recording->narration);
    json_decref(recording->advice);
}

static json_t *lines_of(const struct node *node)
{
    struct lines lines = node_lines(node, false);
    json_t *list = must(json_array());

    for (size_t i = 0; i < lines.count; i++)
        json_array_append_new(list, json_string(lines.items[i]));
    lines_clear(&lines);
    return list;
}

static const char *state_of(const struct node *node)
{
    if (node_is_name(node))
        return node->hidden ? "hidden" : node->path ? "" : "unseen";
    return node->inode->hidden_count ? "hidden" : event_state_name(node->inode->state);
}

static void add_graph(json_t *frame, const struct graph *graph)
{
    static const char *const kinds[] = {
        [NODE_INODE] = "inode",   [NODE_DESCRIPTION] = "description",
        [NODE_HOLDER] = "holder", [NODE_UNSEEN] = "unseen",
        [NODE_NAME] = "name",     [NODE_UNKNOWN_NAMES] = "name"};
    json_t *nodes = must(json_array());
    json_t *tables = must(json_array());

    for (const struct node *node = graph->nodes; node < graph->nodes + graph->node_count; node++)
        json_array_append_new(nodes,
                              json_pack("{ss ss so si si}", "kind", kinds[node->kind], "state",
                                        state_of(node), "lines", lines_of(node), "target",
                                        node->target ? (int)(node->target - graph->nodes) : -1,
                                        "pid", node->holder ? node->holder->process.pid : 0));
    for (size_t i = 0; i < graph->holder_count; i++)
        json_array_append_new(tables, json_integer(graph->tables[i] - graph->nodes));
    json_object_set_new(frame, "nodes", nodes);
    json_object_set_new(frame, "tables", tables);
}

static void add_picture(struct recording *recording, json_t *frame, struct monitor *monitor)
{
    struct snapshot *snapshot = &recording->snapshot;
    struct snapshot_inode inodes[MONITOR_LIST_MAX];
    dev_t device = monitor->connection.mount.device;

    if (!monitor_ask_with_closed(monitor, snapshot))
        return;
    if (monitor->snapshot.inode_count)
        snapshot_find_holders(snapshot, device);
    if (snapshot->skipped_count && !recording->told_of_skipped) {
        report("%s; the page does not show what they hold", format_skipped(snapshot).text);
        recording->told_of_skipped = true;
    }
    /* The events give the order, and tell of those that have just been freed. */
    for (size_t i = 0; i < monitor->inodes.count; i++) {
        const struct event *event = &monitor->inodes.items[i];
        struct snapshot_inode told = {.key = {device, event->ino},
                                      .path = (char *)event->path,
                                      .type = event->mode & S_IFMT,
                                      .nlink = event->nlink,
                                      .opens = event->opens,
                                      .bytes = (int64_t)event->bytes};

        inodes[i] = *(snapshot_find(snapshot, told.key) ?: &told);
        inodes[i].state = event->state;
        /* Every process has the mount's root as its directory, which would fill the picture. */
        if (inodes[i].nlink && !inodes[i].opens)
            inodes[i].holder_count = 0;
    }

    struct graph graph = graph_build(inodes, monitor->inodes.count);
    add_graph(frame, &graph);
    graph_free(&graph);
    json_set_text(frame, "space", format_space(snapshot).text);
    json_set_text(frame, "capacity", text_bytes(snapshot->size_bytes).text);
    json_set_number(frame, "size", snapshot->size_bytes);
    json_set_number(frame, "used", snapshot->used_bytes);
    json_set_number(frame, "orphaned", snapshot->orphan_bytes);
}

static void add_frame(struct recording *recording, json_t *frames, const struct runner *runner,
                      const struct outcome *outcome)
{
    struct monitor *monitor = runner->workspace->monitor;
    json_t *frame = must(json_pack("{so ss ss ss s[]}", "narration", recording->narration, "who",
                                   step_who(&runner->script->scope, outcome->step).text, "call",
                                   outcome->call, "result", outcome->got.text, "lines"));

    if (monitor && monitor->snapshot.mountpoint)
        add_picture(recording, frame, monitor);
    json_array_append_new(frames, frame);
    recording->narration = must(json_array());
}

void recording_add(struct recording *recording, const struct runner *runner,
                   const struct outcome *outcome)
{
    const struct step *step = outcome->step;
    json_t *frames = runner->script->nfs_side ? recording->nfs_frames : recording->frames;

    if (step->prose) {
        json_array_append_new(step->verb->role == ROLE_ADVICE ? recording->advice
                                                              : recording->narration,
                              json_string(step->prose));
        return;
    }
    if (outcome->call)
        add_frame(recording, frames, runner, outcome);

    json_t *frame = json_array_get(frames, json_array_size(frames) - 1);
    struct lines lines = feedback_lines(runner, outcome);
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
    json_t *run = must(json_pack("{sO sO sO sO}", "frames", recording->frames, "nfs_frames",
                                 recording->nfs_frames, "ending", recording->narration, "advice",
                                 recording->advice));
    struct utsname system;
    char today[32];

    uname(&system);
    strftime(today, sizeof(today), "%F", localtime(&(time_t){time(NULL)}));
    json_set_text(run, "title", script->title ? script->title : script->name);
    json_set_text(run, "origin",
                  format_string("A recording of real system calls, made by " PACKAGE_STRING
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
