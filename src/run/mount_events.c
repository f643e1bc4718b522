#include "run/mount_events.h"

#include "base/memory.h"
#include "course/feedback.h"
#include "protocol/event_text.h"

#include <string.h>
#include <unistd.h>

static bool is_new(const struct mount *mount, const void *context)
{
    const struct mount_events *events = context;

    for (size_t i = 0; i < events->count; i++)
        if (events->mounts[i].device == mount->device)
            return false;
    return strcmp(mount->type, MOUNT_TYPE) == 0 && (geteuid() == 0 || mount->owner == geteuid());
}

void mount_events_start(struct mount_events *events)
{
    struct mount mount;

    *events = (struct mount_events){0};
    while (events->count < WATCHED_MOUNTS_MAX && mounts_find(is_new, events, &mount))
        events->mounts[events->count++] =
            (struct watched_mount){mount.device, .point = must(strdup(mount.point))};
}

void mount_events_clear(struct mount_events *events)
{
    for (size_t i = 0; i < events->count; i++) {
        monitor_close(events->mounts[i].monitor);
        free(events->mounts[i].point);
    }
    events->count = 0;
}

static bool is_of(const struct traced_description *description, dev_t device, uint64_t ino)
{
    return description && description->file->facts.key.device == device &&
           (!ino || description->file->facts.key.ino == ino);
}

/* Whether the call has to do with that inode; or, with 0, with any on the device. */
static bool touches(const struct call *call, dev_t device, uint64_t ino)
{
    const struct descriptor *made = table_find(call->task->table, call->made[0]);
    const struct traced_process *process = call->task->process;
    bool found =
        is_of(call->description, device, ino) || (made && is_of(made->description, device, ino));

    for (size_t i = 0; i < call->closed_count; i++)
        found |= is_of(call->closed[i].description, device, ino);
    for (size_t i = 0; i < process->mapping_count && call->type == CALL_EXIT; i++)
        found |= is_of(process->mappings[i].description, device, ino);
    for (size_t i = 0; i < 2; i++)
        found |= call->paths[i].facts.key.device == device &&
                 (!ino || call->paths[i].facts.key.ino == ino);
    return found;
}

static bool concerns(const struct call *call, const struct watched_mount *mount)
{
    size_t length = strlen(mount->point);

    for (size_t i = 0; i < 2; i++)
        if (call->paths[i].absolute &&
            strncmp(call->paths[i].absolute, mount->point, length) == 0 &&
            call->paths[i].absolute[length] == '/')
            return true;
    return touches(call, mount->device, 0);
}

void mount_events_prepare(struct mount_events *events, const struct call *call)
{
    for (struct watched_mount *mount = events->mounts; mount < events->mounts + events->count;
         mount++)
        if (!mount->monitor && !mount->failed && concerns(call, mount))
            mount->failed = !(mount->monitor = monitor_open(mount->point));
}

struct question {
    const struct call *call;
    dev_t device;
};

/* Other programs may be using the mount. An event of the kernel's own is known by its inode. */
static bool is_caused(const struct event *event, const void *context)
{
    const struct question *question = context;

    return event->process.pid ? event->process.pid == question->call->task->process->pid
                              : event->ino && touches(question->call, question->device, event->ino);
}

void mount_events_collect(struct mount_events *events, const struct call *call, struct lines *lines,
                          json_t *list)
{
    for (struct watched_mount *mount = events->mounts; mount < events->mounts + events->count;
         mount++) {
        struct monitor *monitor = mount->monitor;

        if (!monitor || mount->failed || !concerns(call, mount))
            continue;
        monitor_begin(monitor);
        monitor->wants = is_caused;
        monitor->wants_context = &(struct question){call, mount->device};
        mount->failed = !(lines ? monitor_finish(monitor, NULL) : monitor_catch_up(monitor));
        if (lines && !mount->failed)
            feedback_add_events(lines, monitor, true);
        for (size_t i = 0; list && i < monitor->events.count; i++)
            json_array_append_new(list, event_to_json(&monitor->events.items[i]));
    }
}
