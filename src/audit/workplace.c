#include "audit/workplace.h"

#include "base/memory.h"
#include "base/report.h"
#include "snapshot/take.h"
#include "tracer/launch.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define EVENTS_AT_ONCE 10000

static bool fill(const char *directory, const char *point)
{
    char *contents = must_format("%s/.", directory);
    const char *argv[] = {"cp",  "-R", "--preserve=mode,timestamps,links", "--", contents,
                          point, NULL};
    struct launch launch = {(char **)argv,
                            .streams = {LAUNCH_NOTHING, STDERR_FILENO, STDERR_FILENO}};
    bool launched = launch_start(&launch), started = launched && launch_succeeded(&launch);
    int status = -1;

    if (launched)
        (void)TEMP_FAILURE_RETRY(waitpid(launch.pid, &status, 0));
    if (started && status != 0)
        report("%s: could not be copied to the mount", directory);
    free(contents);
    return status == 0;
}

static bool make_folders(struct workplace *place)
{
    place->point = realpath(place->scratch.point, NULL) ?: must(strdup(place->scratch.point));
    place->directory = must_format("%s/work", place->point);
    place->temporary = must_format("%s/tmp", place->point);
    if (mkdir(place->directory, 0755) == 0 && mkdir(place->temporary, 0755) == 0)
        return true;
    report("cannot make a directory on the scratch mount: %s", strerror(errno));
    return false;
}

bool workplace_open(struct workplace *place, const char *options, const char *copy)
{
    /* Until a program gives up being root, the directory above the mount keeps others out. */
    char *all = must_format("trace_reads%s%s%s",
                            geteuid() == 0 && !strstr(options, "allow_") ? ",allow_other" : "",
                            *options ? "," : "", options);
    bool mounted = scratch_mount(&place->scratch, all, false);

    free(all);
    place->feed.connection.fd = place->connection.fd = -1;
    if (!mounted)
        return false;
    if (!make_folders(place) || (copy && !fill(copy, place->directory)) ||
        !feed_open(&place->feed, place->point) ||
        !connection_open(&place->connection, place->point) ||
        !connection_ping(&place->connection)) { /* the daemon drops one that never asks */
        workplace_close(place);
        return false;
    }
    place->feed.connection.quiet = true;
    place->run->mount = place->connection.mount.device;
    place->run->folder = place->point;
    return true;
}

bool workplace_close(struct workplace *place)
{
    if (place->broken)
        report("the scratch filesystem stopped before the command had ended");
    if (place->snapshot.skipped_count && !place->run->tasks)
        report("%s; a descriptor leaked to them is not reported",
               format_skipped(&place->snapshot).text);
    if (place->lost_events)
        report("%" PRIu64 " events were lost, so the audit cannot be trusted; "
               "try again on a machine with less to do",
               place->lost_events);
    feed_close(&place->feed);
    connection_close(&place->connection);
    snapshot_clear(&place->snapshot);
    FREE_ALL(place->point, place->directory, place->temporary);
    return scratch_unmount(&place->scratch) && !place->broken && !place->lost_events;
}

bool workplace_fail_close(struct workplace *place, uint64_t number)
{
    return connection_tell(&place->connection, "fault-add",
                           must(json_pack("{sI}", "nth", (json_int_t)number)));
}

static const char *without_folder(const char *path)
{
    if (strncmp(path, "work/", 5) == 0 || strncmp(path, "tmp/", 4) == 0)
        return strchr(path, '/') + 1;
    return strcmp(path, "work") == 0 || strcmp(path, "tmp") == 0 ? "." : path;
}

/* A thread stays in its call until the events of that have been taken. */
static struct origin *origin_of(const struct detection *run, const struct event *event)
{
    const struct task *task = run->tasks ? task_find(run->tasks, event->process.tid) : NULL;
    const struct call *call = task && task->call.syscall ? &task->call : NULL;

    if (!call)
        return NULL;
    if (event->type == EVENT_OPEN)
        return call->type == CALL_OPEN ? call->origin : NULL;
    if (event->type == EVENT_UNLINK)
        return call->type == CALL_UNLINK || call->type == CALL_RENAME ? call->origin : NULL;
    return event->type == EVENT_UNLOCK ? call->origin : NULL;
}

static void take_event(void *context, const struct event *original)
{
    struct workplace *place = context;
    struct event event = *original;

    /* We read a program that is on the mount, for its lines. */
    if (event.process.pid == getpid())
        return;
    event.path = without_folder(event.path);
    event.old_path = without_folder(event.old_path);
    place->lost_events += event.type == EVENT_LOST ? event.count : 0;
    place->events += event.ino && strcmp(event.path, ".") != 0 && event.type != EVENT_FORGET;
    place->closes += event.type == EVENT_FLUSH && event.unsynced;
    place->close_failed |= event.type == EVENT_FLUSH && event.error;
    if (event.type == EVENT_FREE)
        watches_catch_up(place->watches, NULL);
    detectors_event(place->run, &event, place->run->mount, origin_of(place->run, &event));
}

bool workplace_take_events(struct workplace *place)
{
    enum feed_result result = FEED_EVENT;
    struct event event;

    for (int i = 0;
         i < EVENTS_AT_ONCE && (result = feed_next(&place->feed, &event, 0)) == FEED_EVENT; i++)
        take_event(place, &event);
    place->broken |= result == FEED_ENDED;
    return result == FEED_EVENT;
}

void workplace_catch_up(struct workplace *place)
{
    place->broken = place->broken || !feed_catch_up(&place->feed, take_event, place);
}

bool workplace_is_used_by(const struct workplace *place, const struct call *call)
{
    const struct descriptor *made = table_find(call->task->table, call->made[0]);
    const struct traced_description *description = made ? made->description : call->description;
    dev_t device = place->run->mount;
    bool used =
        call->type != CALL_WRITE && description && description->file->facts.key.device == device;

    for (size_t i = 0; i < call->closed_count; i++)
        used |= call->closed[i].description->file->facts.key.device == device;
    return used || call->paths[0].facts.key.device == device ||
           call->paths[1].facts.key.device == device;
}

void workplace_take_snapshot(struct workplace *place)
{
    place->connection.quiet = true;
    if (!snapshot_take(&place->snapshot, &place->connection, SNAPSHOT_ALL)) {
        place->broken = true;
        return;
    }
    for (size_t i = 0; i < place->snapshot.inode_count; i++) {
        char *path = place->snapshot.inodes[i].path;

        if (strchr(path, '/'))
            memmove(path, without_folder(path), strlen(without_folder(path)) + 1);
    }
    detectors_snapshot(place->run, &place->snapshot);
}

void workplace_open_to_all(const struct workplace *place)
{
    if (geteuid() != 0)
        return;
    chmod(place->directory, 01777);
    chmod(place->temporary, 01777);
    chmod(place->point, 0755);
    chmod(place->scratch.directory, 0711);
}
