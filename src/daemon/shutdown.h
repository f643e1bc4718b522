/* Ending on a signal, with files still open: an image is to get what the kernel has yet to send. */
#pragma once

#include <stdbool.h>

/* Stops the loop once the dirty pages have come, or at once when it is called again. */
void shutdown_begin(void);

/* Call after the loop. Reports, and returns false, if an image may lack some dirty pages. */
bool shutdown_kept_everything(void);
