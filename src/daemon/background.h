/* Becoming a daemon. The command returns only once the mount is ready, or has failed. */
#pragma once

#include <stdbool.h>

/* Forks. The parent exits: with 0 after background_ready(), or else as the child does. */
bool background_begin(void);

/* Tells whoever waits. After background_begin(), also gives up the terminal. */
void background_ready(int ready_fd);

/* Closes what was inherited, but for the standard three and the one given (or -1). */
void background_close_inherited(int kept);
