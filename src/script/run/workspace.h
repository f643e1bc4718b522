/* Where scripts run: a lastclosefs of our own, or a scratch folder on any filesystem. */
#pragma once

#include "client/scratch.h"
#include "script/parse/script.h"
#include "script/run/monitor.h"
#include "script/run/subprocess.h"

#define CALL_TIMEOUT_MS 10000

struct workspace {
    char path[2 * PATH_MAX]; /* where subprocesses start */
    char inside[TEXT_SIZE];  /* the same place, as the helper reaches it */
    int timeout_ms;          /* for each call */
    struct subprocess helper;
    struct monitor *monitor; /* NULL unless the filesystem tells us its events */

    char description[96]; /* "lastclosefs", "a private tmpfs", "ext4" */
    bool shares_space;    /* df counts other programs' files too */
    bool is_overlay;

    bool own_mount;
    struct scratch scratch;

    char directory[PATH_MAX]; /* otherwise, the one that was given */
    int tmpfs;                /* the descriptor that this leads to, if it is private; or 0 */
    char folder[32];
    unsigned subfolders;
};

/*
 * After a failure there is nothing to close. If the daemon cannot mount, its reason is left in
 * scratch.refusal; any other failure is reported.
 */
bool workspace_mount(struct workspace *workspace, const struct script *script);

/* The script's mount options, with a size. The caller frees. */
char *workspace_mount_options(const struct script *script);

bool workspace_has_daemon(const struct workspace *workspace);

/*
 * Makes the scratch folder. A failure is left in the reply and not reported, because a filesystem
 * that hangs or has died is a finding to some callers.
 */
bool workspace_enter(struct workspace *workspace, const char *directory, int timeout_ms,
                     struct reply *reply);

/* Finds the mount that the workspace is on. */
bool workspace_find_mount(struct workspace *workspace, struct mount *mount);

/* The path is from the directory that was given. */
void workspace_move_to(struct workspace *workspace, const char *inside);

/* Moves the workspace to a new, empty folder inside the scratch folder. */
struct reply workspace_new_subfolder(struct workspace *workspace);

/* Has the helper make a call, with a path or NULL. */
struct reply workspace_ask(struct workspace *workspace, const struct verb *verb, const char *path);

/* On a mount of our own, with an image. The log is what the new daemon said. */
void workspace_crash(struct workspace *workspace);
bool workspace_remount(struct workspace *workspace, char *log, size_t log_size);

/* Returns false, having said so, if something was left behind or the daemon did not end well. */
bool workspace_close(struct workspace *workspace);
