#include "script/run/workspace.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define DEFAULT_SIZE "size=64M"

static struct reply await_helper(struct workspace *workspace, int timeout_ms)
{
    int64_t deadline = clock_now_ns() + timeout_ms * NS_PER_MS;
    struct reply reply;

    while (!subprocess_receive(&workspace->helper, &reply, clock_ms_until(deadline)))
        if (clock_ms_until(deadline) == 0)
            return (struct reply){.kind = REPLY_HUNG, .value = workspace->timeout_ms};
    return reply;
}

struct reply workspace_ask(struct workspace *workspace, const struct verb *verb, const char *path)
{
    struct request request = {0};

    if (workspace->helper.pid == 0)
        return (struct reply){.kind = REPLY_FAILED, .value = ENOTCONN};
    /* There is no point in a second wait for a filesystem that still owes the last answer. */
    if (workspace->helper.busy) {
        struct reply earlier = await_helper(workspace, 0);

        if (earlier.kind == REPLY_HUNG)
            return earlier;
    }
    snprintf(request.arguments[0].text, TEXT_SIZE, "%s", path ? path : "");
    subprocess_send(&workspace->helper, verb, &request, -1);
    return await_helper(workspace, workspace->timeout_ms);
}

static struct reply start_helper(struct workspace *workspace, const char *directory)
{
    if (!subprocess_start(&workspace->helper, "lastclose", directory, !workspace->own_mount))
        return (struct reply){.kind = REPLY_FAILED, .value = errno};
    return await_helper(workspace, workspace->timeout_ms);
}

/* One that is stuck in the filesystem stays, and removes its folder when it gets an answer. */
static void stop_helper(struct workspace *workspace)
{
    if (workspace->helper.pid == 0)
        return;
    shutdown(workspace->helper.control, SHUT_RDWR);
    if (!workspace->helper.busy)
        subprocess_await_end(&workspace->helper, workspace->timeout_ms);
    subprocess_reap(&workspace->helper);
}

static bool attach_to_mount(struct workspace *workspace)
{
    struct reply reply = start_helper(workspace, workspace->path);

    if (reply.kind != REPLY_RETURNED) {
        report("cannot start a process in %s: %s", workspace->path,
               reply_describe(&reply, RESULT_NUMBER).text);
        return false;
    }
    workspace->monitor = monitor_open(workspace->path);
    return workspace->monitor;
}

static void detach_from_mount(struct workspace *workspace)
{
    monitor_close(workspace->monitor);
    workspace->monitor = NULL;
    stop_helper(workspace);
}

char *workspace_mount_options(const struct script *script)
{
    const char *asked = script->mount_options ? script->mount_options : "";

    return strstr(asked, "size=") ? must(strdup(asked))
                                  : must_format("%s%s%s", DEFAULT_SIZE, *asked ? "," : "", asked);
}

bool workspace_has_daemon(const struct workspace *workspace)
{
    return workspace->monitor && workspace->monitor->has_daemon;
}

bool workspace_mount(struct workspace *workspace, const struct script *script)
{
    char *options = workspace_mount_options(script);

    *workspace = (struct workspace){.inside = ".",
                                    .timeout_ms = CALL_TIMEOUT_MS,
                                    .description = "lastclosefs",
                                    .own_mount = true};
    bool mounted = scratch_try_mount(&workspace->scratch, options, script->image);
    free(options);
    if (!mounted)
        return false;
    snprintf(workspace->path, sizeof(workspace->path), "%s", workspace->scratch.point);
    if (attach_to_mount(workspace))
        return true;
    workspace_close(workspace);
    return false;
}

void workspace_crash(struct workspace *workspace)
{
    scratch_crash(&workspace->scratch);
    detach_from_mount(workspace);
}

bool workspace_remount(struct workspace *workspace, char *log, size_t log_size)
{
    return scratch_remount(&workspace->scratch, log, log_size) && attach_to_mount(workspace);
}

void workspace_move_to(struct workspace *workspace, const char *inside)
{
    snprintf(workspace->inside, sizeof(workspace->inside), "%s", inside);
    snprintf(workspace->path, sizeof(workspace->path), "%s/%s", workspace->directory, inside);
}

bool workspace_enter(struct workspace *workspace, const char *directory, int timeout_ms,
                     struct reply *reply)
{
    *workspace = (struct workspace){.timeout_ms = timeout_ms, .shares_space = true};
    snprintf(workspace->directory, sizeof(workspace->directory), "%s", directory);
    *reply = start_helper(workspace, directory);
    if (reply->kind == REPLY_RETURNED)
        *reply = workspace_ask(workspace, &verb_make_folder, NULL);
    if (reply->kind != REPLY_RETURNED) {
        stop_helper(workspace);
        return false;
    }
    snprintf(workspace->folder, sizeof(workspace->folder), "%s", reply->text);
    workspace_move_to(workspace, workspace->folder);
    return true;
}

bool workspace_find_mount(struct workspace *workspace, struct mount *mount)
{
    struct reply reply = workspace_ask(workspace, &verb_mount_id, NULL);

    return reply.kind == REPLY_RETURNED && mounts_find_id(0, (int)reply.value, mount);
}

struct reply workspace_new_subfolder(struct workspace *workspace)
{
    workspace_move_to(workspace,
                      text_label("%s/%u", workspace->folder, ++workspace->subfolders).text);
    return workspace_ask(workspace, &verb_mkdir, workspace->inside);
}

bool workspace_close(struct workspace *workspace)
{
    if (workspace->own_mount) {
        detach_from_mount(workspace);
        return scratch_unmount(&workspace->scratch);
    }

    struct reply reply = workspace_ask(workspace, &verb_remove_folder, NULL);
    detach_from_mount(workspace);
    if (workspace->tmpfs)
        close(workspace->tmpfs);
    if (reply.kind == REPLY_HUNG)
        report("%s/%s will be removed when the filesystem answers again", workspace->directory,
               workspace->folder);
    else if (reply.kind != REPLY_RETURNED)
        report("cannot remove %s/%s: %s", workspace->directory, workspace->folder,
               reply_describe(&reply, RESULT_NUMBER).text);
    return reply.kind == REPLY_RETURNED;
}
