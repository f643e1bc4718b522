/* What `lastclose run` does: one command, from its start to the list of what it never closed. */
#pragma once

#include <stdbool.h>

struct session_options {
    char **argv;
    bool pausing, json;
    const char *page;          /* a file to write; or NULL */
    const char *mount_options; /* for a scratch mount to run on; or NULL */
};

/* Returns an exit_status. */
int session_run(const struct session_options *options);
