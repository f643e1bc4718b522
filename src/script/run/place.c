#include "script/run/place.h"

#include "base/report.h"
#include "script/run/private_tmpfs.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *daemon_needed_for(const struct script *script)
{
    const char *options = script->mount_options ? script->mount_options : "";

    for (size_t i = 0; i < script->step_count; i++)
        if (script->steps[i]->verb->role == ROLE_FAULT ||
            script->steps[i]->verb->role == ROLE_DELAY)
            return "a lastclosefs of its own, to make a call fail or wait";
    if (script->image)
        return "a lastclosefs of its own, on an image";
    if (script->both || strstr(options, "semantics=nfs"))
        return "a lastclosefs of its own, to imitate NFS";
    if (strstr(options, "writeback_cache") || strstr(options, "nr_inodes"))
        return "a lastclosefs of its own, for its mount options";
    return NULL;
}

static bool fills_the_disk(const struct script *script)
{
    for (size_t i = 0; i < script->step_count; i++) {
        const struct expectation *wanted = &script->steps[i]->wanted;

        for (size_t j = 0; j < wanted->count; j++)
            if (wanted->alternatives[j].kind == EXPECT_ERRNO &&
                wanted->alternatives[j].number == ENOSPC)
                return true;
    }
    return false;
}

static bool enter(struct workspace *workspace, const char *directory)
{
    struct reply reply;
    struct mount mount = {.type = "an unknown filesystem"};

    if (!workspace_enter(workspace, directory, CALL_TIMEOUT_MS, &reply)) {
        report("%s: cannot make a scratch folder there: %s", directory,
               reply_describe(&reply, RESULT_NUMBER).text);
        return false;
    }
    if (workspace_find_mount(workspace, &mount) && strcmp(mount.type, MOUNT_TYPE) == 0)
        workspace->monitor = monitor_open(workspace->path);
    if (!workspace->monitor)
        workspace->monitor = monitor_open_without_daemon(workspace->path);
    workspace->is_overlay = strcmp(mount.type, "overlay") == 0;
    snprintf(workspace->description, sizeof(workspace->description), "%s", mount.type);
    return true;
}

static bool enter_private_tmpfs(struct workspace *workspace, int root)
{
    if (!enter(workspace, text_label("/proc/%d/fd/%d", getpid(), root).text)) {
        close(root);
        return false;
    }
    workspace->tmpfs = root;
    workspace->shares_space = false;
    snprintf(workspace->description, sizeof(workspace->description), "a private tmpfs");
    return true;
}

bool place_open(struct place *place, struct workspace *workspace, const struct script *script)
{
    place->needs = NULL;
    if (!place->directory && !*place->refusal) {
        if (workspace_mount(workspace, script))
            return true;
        memcpy(place->refusal, workspace->scratch.refusal, sizeof(place->refusal));
        if (!*place->refusal)
            return false;
    }
    if ((place->needs = daemon_needed_for(script)))
        return false;

    char *options = workspace_mount_options(script);
    int root = place->directory ? -1 : private_tmpfs_open(options);
    free(options);
    if (root < 0 && fills_the_disk(script)) {
        place->needs = "a small disk of its own to fill: a lastclosefs, or a private tmpfs";
        return false;
    }
    if (!place->directory && !place->told)
        report("cannot mount FUSE; using %s, where flush is not seen",
               root < 0 ? "a plain directory" : "a private tmpfs");
    place->told = true;
    return root < 0 ? enter(workspace, place->directory ?: scratch_parent())
                    : enter_private_tmpfs(workspace, root);
}

void place_report_needs(const struct place *place, const struct script *script)
{
    const char *reason =
        place->refusal + (strstr(place->refusal, ": ") ? strcspn(place->refusal, " ") + 1 : 0);

    if (place->directory)
        report("%s needs %s; leave --on out", script->name, place->needs);
    else
        report("%s needs %s, and FUSE cannot be mounted: %.*s", script->name, place->needs,
               (int)strcspn(reason, "\n"), reason);
}
