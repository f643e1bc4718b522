/* Where scripts run: a lastclosefs of our own, or a scratch folder on any filesystem. */
#pragma once

#include "client/scratch.h"
#include "script/run/monitor.h"
#include "script/run/subprocess.h"

#define CALL_TIMEOUT_MS 10000

struct stage {
    char path[2 * PATH_MAX]; /* where actors start */
    char inside[TEXT_SIZE];  /* the same place, as the caretaker reaches it */
    int timeout_ms;          /* for each call */
    struct actor caretaker;
    struct witness *witness; /* NULL unless the filesystem tells us its events */

    bool own_mount;
    struct scratch scratch;

    const char *directory; /* otherwise, the one that was given */
    char folder[32];
    unsigned rooms;
};

/* Each reports any failure, and then there is nothing to close. */
bool stage_mount(struct stage *stage, const struct script *script);

/*
 * Makes the scratch folder. A failure is left in the reply and not reported, because a filesystem
 * that hangs or has died is a finding to some callers.
 */
bool stage_enter(struct stage *stage, const char *directory, int timeout_ms, struct reply *reply);

/* Finds the mount that the stage is on. */
bool stage_find_mount(struct stage *stage, struct mount *mount);

/* Moves the stage to a new, empty folder inside the scratch folder; and removes that. */
struct reply stage_new_room(struct stage *stage);
struct reply stage_clear_room(struct stage *stage);

/* Has the caretaker make a call, with a path or NULL. */
struct reply stage_ask(struct stage *stage, call_function *call, const char *path);

/* On a mount of our own, with an image. The log is what the new daemon said. */
void stage_crash(struct stage *stage);
bool stage_remount(struct stage *stage, char *log, size_t log_size);

/* Returns false, having said so, if something was left behind or the daemon did not end well. */
bool stage_close(struct stage *stage);
