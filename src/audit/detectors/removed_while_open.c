/* NFS keeps a deleted file that is open under a hidden name, so its directory is not empty. */
#include "audit/detector.h"

#include "base/memory.h"

#include <sys/stat.h>

/* Of a file that was open when it lost a name, until it is closed. */
struct deleted {
    const struct traced_file *file;
    char *path;
};

static bool is_in(const char *path, const char *directory)
{
    size_t length = strlen(directory);

    return strncmp(path, directory, length) == 0 && path[length] == '/' &&
           !strchr(path + length + 1, '/');
}

static void report_removal(struct detection *run, struct call *call, const struct deleted *deleted)
{
    FOR_EACH_TASK(task, run->tasks) {
        const struct traced_description *held = NULL;
        struct process holder = task_identity(task);

        for (size_t i = 0; i < task->process->mapping_count; i++)
            if (task->process->mappings[i].description->file == deleted->file)
                held = task->process->mappings[i].description;
        FOR_EACH_DESCRIPTOR(each, task->table)
            held = each->description->file == deleted->file ? each->description : held;
        if (!held)
            continue;
        detector_report(
            run, (struct finding){
                     .path = detection_path(run, deleted->path),
                     .process = task_identity(call->task),
                     .detail = format_string(
                         "It removed the directory while %s still had this deleted file open. "
                         "On NFS that fails with ENOTEMPTY.",
                         format_process(&holder).text),
                     .fields = {{"holder_pid", FIELD_NUMBER, .number = holder.pid}},
                     .fault = {"removed", origin_stack(call_origin(call))},
                     .opened = origin_stack(held->opened)});
        return;
    }
}

static void after(struct detection *run, struct call *call)
{
    const struct call_path *path = &call->paths[call->type == CALL_RENAME];

    if ((call->type != CALL_UNLINK && call->type != CALL_RENAME) || call->result < 0 ||
        !path->absolute || !detection_covers(run, &path->facts, path->absolute))
        return;
    if (S_ISDIR(path->facts.mode)) {
        for (struct deleted *deleted = NULL; (deleted = state_next(run, deleted));)
            if (is_in(deleted->path, path->absolute))
                report_removal(run, call, deleted);
        return;
    }

    const struct traced_file *file = traced_file_find(&run->tasks->files, path->facts.key);
    if (file && file->facts.nlink == 0 && !state_find(run, ANY, file->facts.key))
        *(struct deleted *)state_get(run, ANY, file->facts.key) =
            (struct deleted){file, must(strdup(path->absolute))};
}

static void end(struct detection *run, void *state)
{
    (void)run;
    free(((struct deleted *)state)->path);
}

static void released(struct detection *run, const struct traced_description *description)
{
    struct deleted *deleted = state_find(run, ANY, description->file->facts.key);

    if (deleted && description->file->descriptions == 1) {
        end(run, deleted);
        state_remove(run, deleted);
    }
}

const struct detector detector_removed_while_open = {
    .kind = {.name = "removed-while-open",
             .title = "a directory goes while a file deleted from it is open",
             .fix = "Close the files in a directory before you remove it.",
             .lesson = "directory-not-empty",
             .reported = REPORTED_IF_ASKED},
    .state_size = sizeof(struct deleted),
    .after = after,
    .released = released,
    .end = end,
};
