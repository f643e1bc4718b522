/*
 * An actor is a real process that makes a script's calls, one request at a time. Only actors
 * touch the filesystem, so when it hangs they hang, and whoever directs them does not.
 */
#pragma once

#include "script/parse/script.h"

#include <sys/types.h>

/* An actor's own descriptors lie above those that a script can name by number. */
#define ACTOR_CONTROL_FD 100
#define ACTOR_TOP_FD 101 /* the scratch directory, opened with O_PATH */

/* After exec, lastclose is started with these arguments and the actor's name. */
#define ACTOR_COMMAND "lesson"
#define ACTOR_OPTION "--resume-actor"

struct request {
    size_t verb; /* an index in verbs[], which still holds after exec */
    enum context context;
    bool measure; /* call statfs() the moment the call returns */
    struct argument arguments[ARGUMENTS_MAX];
};

struct actor {
    pid_t pid; /* 0 until it starts. Nobody reaps it before actor_reap(), so this stays its own */
    int control;
    int pidfd;
    int lifeline[2];
    bool busy; /* it owes a reply */
    bool ended;
};

/*
 * Starts an actor in the directory. It owes a reply, which says whether it got there. Unless it
 * is to clean up after us, it is killed when we end, however we do. Returns false with errno.
 */
bool actor_start(struct actor *actor, const char *name, const char *directory, bool outlives_us);

/* Takes charge of an actor that another one forked, on the other end of the socket. */
bool actor_adopt(struct actor *actor, pid_t pid, int control);

/* The descriptor, unless it is -1, goes with the request. */
void actor_send(struct actor *actor, const struct request *request, int fd);

/* Returns false if the time ran out or a signal came. An actor's end counts as a reply. */
bool actor_receive(struct actor *actor, struct reply *reply, int timeout_ms);

/* Whether it has ended, and so has let go of every file, within the time. */
bool actor_await_end(struct actor *actor, int timeout_ms);

/* Hangs up, and reaps it if it has ended. One that is stuck in the kernel is left to init. */
void actor_reap(struct actor *actor);

/* The actor's side, in actor_main.c. */
_Noreturn void actor_main(const char *name, const char *directory, int control);
_Noreturn void actor_resume(const char *name);

/* For fork and exec. A child takes its requests on the descriptor that came with the fork. */
void actor_become_child(const char *name);
const char *actor_name(void);
