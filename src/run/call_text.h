/* A traced call and its result, as C would write them. Both are safe on a terminal. */
#pragma once

#include "tracer/tasks.h"
#include "view/format.h"

/* The C function: "open" for openat() from the working directory, "fork" for its clone(). */
const char *call_name(const struct call *call);

/* While the thread is still in the call. */
struct string call_text(const struct call *call);
struct string call_result_text(const struct call *call);

/* "exited with 1", "was killed by SIGPIPE". */
struct label wait_status_text(int status);

/* "the write end of pipe 7", "notes". The path is relative to the folder if it is below that. */
struct string description_text(const struct traced_description *description, const char *folder);

/* "shell.c:12", or without lines "main in a.out"; or "" for no frame. */
struct string frame_text(const struct frame *frame);

/* The tail of the path, if it is below the folder; otherwise all of it. */
const char *path_below(const char *path, const char *folder);

/* NULL for an exit that is told by another thread than the one that called it. */
struct origin *call_own_origin(const struct call *call);
