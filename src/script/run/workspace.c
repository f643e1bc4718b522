#include "script/run/workspace.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/report.h"
#include "script/verbs/calls.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#define DEFAULT_SIZE "size=64M"

static struct reply await_caretaker(struct stage *stage, int timeout_ms)
{
    int64_t deadline = clock_now_ns() + timeout_ms * NS_PER_MS;
    struct reply reply;

    while (!actor_receive(&stage->caretaker, &reply, clock_ms_until(deadline)))
        if (clock_ms_until(deadline) == 0)
            return (struct reply){.kind = REPLY_HUNG, .value = stage->timeout_ms};
    return reply;
}

struct reply stage_ask(struct stage *stage, call_function *call, const char *path)
{
    struct request request = {.verb = verb_of_call(call) - verbs};

    if (stage->caretaker.pid == 0)
        return (struct reply){.kind = REPLY_FAILED, .value = ENOTCONN};
    /* There is no point in a second wait for a filesystem that still owes the last answer. */
    if (stage->caretaker.busy) {
        struct reply earlier = await_caretaker(stage, 0);

        if (earlier.kind == REPLY_HUNG)
            return earlier;
    }
    snprintf(request.arguments[0].text, TEXT_SIZE, "%s", path ? path : "");
    actor_send(&stage->caretaker, &request, -1);
    return await_caretaker(stage, stage->timeout_ms);
}

static struct reply start_caretaker(struct stage *stage, const char *directory)
{
    if (!actor_start(&stage->caretaker, "lastclose", directory, !stage->own_mount))
        return (struct reply){.kind = REPLY_FAILED, .value = errno};
    return await_caretaker(stage, stage->timeout_ms);
}

/* One that is stuck in the filesystem stays, and removes its folder when it gets an answer. */
static void dismiss_caretaker(struct stage *stage)
{
    if (stage->caretaker.pid == 0)
        return;
    shutdown(stage->caretaker.control, SHUT_RDWR);
    if (!stage->caretaker.busy)
        actor_await_end(&stage->caretaker, stage->timeout_ms);
    actor_reap(&stage->caretaker);
}

static bool attend_mount(struct stage *stage)
{
    struct reply reply = start_caretaker(stage, stage->path);

    if (reply.kind != REPLY_RETURNED) {
        report("cannot start a process in %s: %s", stage->path,
               reply_describe(&reply, RESULT_NUMBER).text);
        return false;
    }
    stage->witness = witness_open(stage->path);
    return stage->witness;
}

static void leave_mount(struct stage *stage)
{
    witness_close(stage->witness);
    stage->witness = NULL;
    dismiss_caretaker(stage);
}

bool stage_mount(struct stage *stage, const struct script *script)
{
    const char *asked = script->mount_options ? script->mount_options : "";
    char *options = strstr(asked, "size=")
                        ? must(strdup(asked))
                        : must_format("%s%s%s", DEFAULT_SIZE, *asked ? "," : "", asked);

    *stage = (struct stage){.inside = ".", .timeout_ms = CALL_TIMEOUT_MS, .own_mount = true};
    bool mounted = scratch_mount(&stage->scratch, options, script->image);
    free(options);
    if (!mounted)
        return false;
    snprintf(stage->path, sizeof(stage->path), "%s", stage->scratch.point);
    if (attend_mount(stage))
        return true;
    stage_close(stage);
    return false;
}

void stage_crash(struct stage *stage)
{
    scratch_crash(&stage->scratch);
    leave_mount(stage);
}

bool stage_remount(struct stage *stage, char *log, size_t log_size)
{
    return scratch_remount(&stage->scratch, log, log_size) && attend_mount(stage);
}

static void move_to(struct stage *stage, const char *inside)
{
    snprintf(stage->inside, sizeof(stage->inside), "%s", inside);
    snprintf(stage->path, sizeof(stage->path), "%s/%s", stage->directory, inside);
}

bool stage_enter(struct stage *stage, const char *directory, int timeout_ms, struct reply *reply)
{
    *stage = (struct stage){.timeout_ms = timeout_ms, .directory = directory};
    *reply = start_caretaker(stage, directory);
    if (reply->kind == REPLY_RETURNED)
        *reply = stage_ask(stage, call_make_folder, NULL);
    if (reply->kind != REPLY_RETURNED) {
        dismiss_caretaker(stage);
        return false;
    }
    snprintf(stage->folder, sizeof(stage->folder), "%s", reply->text);
    move_to(stage, stage->folder);
    return true;
}

bool stage_find_mount(struct stage *stage, struct mount *mount)
{
    struct reply reply = stage_ask(stage, call_device, NULL);

    return reply.kind == REPLY_RETURNED && mounts_find_device((dev_t)reply.value, mount);
}

struct reply stage_new_room(struct stage *stage)
{
    char room[TEXT_SIZE];

    snprintf(room, sizeof(room), "%s/%u", stage->folder, ++stage->rooms);
    move_to(stage, room);
    return stage_ask(stage, call_mkdir, room);
}

struct reply stage_clear_room(struct stage *stage)
{
    return stage_ask(stage, call_remove_tree, stage->inside);
}

bool stage_close(struct stage *stage)
{
    if (stage->own_mount) {
        leave_mount(stage);
        return scratch_unmount(&stage->scratch);
    }

    struct reply reply = stage_ask(stage, call_remove_folder, NULL);
    leave_mount(stage);
    if (reply.kind == REPLY_HUNG)
        report("%s/%s will be removed when the filesystem answers again", stage->directory,
               stage->folder);
    else if (reply.kind != REPLY_RETURNED)
        report("cannot remove %s/%s: %s", stage->directory, stage->folder,
               reply_describe(&reply, RESULT_NUMBER).text);
    return reply.kind == REPLY_RETURNED;
}
