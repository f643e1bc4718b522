/* One script, from its mount to its unmount, told as it goes. */
#pragma once

#include "script/parse/script.h"

/* The page's path can be NULL. Returns an exit_status; after Ctrl-C it cleans up and dies of it. */
int lesson_run(const struct script *script, bool pausing, const char *page);
