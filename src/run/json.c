#include "run/json.h"

#include "base/memory.h"
#include "run/call_text.h"

#include <sys/stat.h>

json_t *json_of_place(const struct task *task, struct origin *origin)
{
    json_t *value = must(json_pack("{si si}", "pid", task->process->pid, "tid", task->tid));

    json_set_text(value, "comm", task->process->comm);
    frame_to_json(value, stack_own_frame(origin_stack(origin)));
    return value;
}

static json_t *json_of_descriptor(const struct descriptor *descriptor)
{
    const struct traced_description *description = descriptor->description;
    const struct traced_file *file = description->file;
    struct snapshot_inode inode = {.type = file->facts.mode & S_IFMT,
                                   .is_pipe = S_ISFIFO(file->facts.mode) && *file->path != '/'};
    json_t *value = must(json_pack("{si sI sb ss ss}", "fd", descriptor->fd, "description",
                                   (json_int_t)description->id, "cloexec", descriptor->cloexec,
                                   "flags", text_open_flags(description->flags).text, "type",
                                   snapshot_type_name(&inode)));

    json_object_set_new(value, "ino",
                        inode.type ? json_integer((json_int_t)file->facts.key.ino) : json_null());
    json_set_text(value, "path", file->path);
    return value;
}

json_t *json_of_call(struct call *call)
{
    json_t *value = must(json_pack("{ss ss ss}", "event", "call", "call", call_name(call),
                                   "syscall", call->syscall->name));
    json_t *descriptors = must(json_array());
    bool failed = call->result < 0;
    int64_t omitted = 0;

    json_object_update_new(value, json_of_place(call->task, call_own_origin(call)));
    json_set_text(value, "text", call_text(call).text);
    json_set_number(value, "result", failed ? -1 : call->result);
    json_object_set_new(value, "error",
                        failed ? json_string(text_errno((int)-call->result).text) : json_null());
    json_object_set_new(value, "stack", stack_to_json(origin_stack(call_own_origin(call))));
    FOR_EACH_DESCRIPTOR(each, call->task->table) {
        if (json_array_size(descriptors) < JSON_DESCRIPTORS_MAX)
            json_array_append_new(descriptors, json_of_descriptor(each));
        else
            omitted++;
    }
    json_object_set_new(value, "descriptors", descriptors);
    json_set_number(value, "descriptors_omitted", omitted);
    return value;
}

void json_emit(json_t *value)
{
    json_print(stdout, value, false);
    fflush(stdout);
    json_decref(value);
}
