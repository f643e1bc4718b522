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
    json_decref(recording->frames);
    json_decref(recording->nfs_frames);
    json_decref(recording->narration);
    json_decref(recording->advice);
}

/* The text of a node's box. A holder's starts with the title of its table. */
static json_t *lines_of(const struct node *node)
{
    const struct snapshot_inode *inode = node->inode;

    if (node->kind == NODE_HOLDER)
        return json_pack("[ss]", format_escaped(node->holder->process.comm).text,
                         format_holder(node->holder).text);
    if (node->kind == NODE_DESCRIPTION)
        return json_pack("[s]", format_description(&node->holder->description).text);
    if (node->kind == NODE_UNSEEN)
        return inode->unseen_handles ? json_pack("[s]", "no visible holder") : json_array();

    json_t *lines = json_pack("[sss]", format_path(inode->path).text, format_state(inode).text,
                              format_counts(inode).text);
    for (size_t i = 0; i < inode->lock_count; i++)
        json_array_append_new(lines, json_sprintf("%s: %s",
                                                  format_escaped(inode->locks[i].process.comm).text,
                                                  event_lock_text(&inode->locks[i].span).text));
    return lines;
}

static void add_graph(json_t *frame, const struct graph *graph)
{
    static const char *const kinds[] = {[NODE_INODE] = "inode",
                                        [NODE_DESCRIPTION] = "description",
                                        [NODE_HOLDER] = "holder",
                                        [NODE_UNSEEN] = "unseen"};
    json_t *nodes = must(json_array());
    json_t *tables = must(json_array());

    for (const struct node *node = graph->nodes; node < graph->nodes + graph->node_count; node++)
        json_array_append_new(
            nodes,
            json_pack("{ss ss so si si}", "kind", kinds[node->kind], "state",
                      node->inode->hidden_count ? "hidden" : event_state_name(node->inode->state),
                      "lines", lines_of(node), "target",
                      node->target ? (int)(node->target - graph->nodes) : -1, "pid",
                      node->holder ? node->holder->process.pid : 0));
    for (size_t i = 0; i < graph->holder_count; i++)
        json_array_append_new(tables, json_integer(graph->tables[i] - graph->nodes));
    json_object_set_new(frame, "nodes", nodes);
    json_object_set_new(frame, "tables", tables);
}

static void add_picture(struct recording *recording, json_t *frame, struct monitor *monitor)
{
    struct snapshot *snapshot = &monitor->snapshot;
    struct snapshot_inode inodes[MONITOR_LIST_MAX];
    dev_t device = monitor->connection.mount.device;

    if (snapshot->inode_count)
        snapshot_find_holders(snapshot, device);
    if (snapshot->skipped_count && !recording->told_of_skipped) {
        report("%s; the page does not show what they hold", format_skipped(snapshot).text);
        recording->told_of_skipped = true;
    }
    /* The snapshot has only what is open or nameless; the events know every inode. */
    for (size_t i = 0; i < monitor->inodes.count; i++) {
        const struct event *event = &monitor->inodes.items[i];
        struct snapshot_inode told = {.key = {device, event->ino},
                                      .path = (char *)event->path,
                                      .nlink = event->nlink,
                                      .opens = event->opens,
                                      .bytes = (int64_t)event->bytes};

        inodes[i] = *(snapshot_find(snapshot, told.key) ?: &told);
        inodes[i].state = event->state;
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
