/*
 * A subprocess is a real process that makes a script's calls, one request at a time. Only
 * subprocesses touch the filesystem, so when it hangs they hang, and lastclose itself does not.
 */
#pragma once

#include "script/run/subprocess_main.h"

#include <sys/types.h>

struct subprocess {
    pid_t pid; /* 0 until it starts. Nobody reaps it before subprocess_reap(), so this stays its own
                */
    int control;
    int pidfd;
    int kill_pipe[2];
    bool busy;  /* it owes a reply */
    bool loops; /* as its latest verb does */
    bool ended;
};

/*
 * Starts a subprocess in the directory. It owes a reply, which says whether it got there. Unless it
 * is to clean up after us, it is killed when we end, however we do. Returns false with errno.
 */
bool subprocess_start(struct subprocess *subprocess, const char *name, const char *directory,
                      bool outlives_us);

/* Takes charge of a subprocess that another one forked, on the other end of the socket. */
bool subprocess_adopt(struct subprocess *subprocess, pid_t pid, int control, bool outlives_us);

/* Puts the verb in the request. The descriptor, unless it is -1, goes with it. */
void subprocess_send(struct subprocess *subprocess, const struct verb *verb,
                     struct request *request, int fd);

/* Returns false if the time ran out or a signal came. A subprocess's end counts as a reply. */
bool subprocess_receive(struct subprocess *subprocess, struct reply *reply, int timeout_ms);

/* Whether it has ended, and so has let go of every file, within the time. */
bool subprocess_await_end(struct subprocess *subprocess, int timeout_ms);

/* Hangs up, and reaps it if it has ended. One that is stuck in the kernel is left to init. */
void subprocess_reap(struct subprocess *subprocess);
