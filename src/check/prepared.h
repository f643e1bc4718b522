/*
 * Files that exist before the filesystem is mounted, as in an overlay's lower layer. Each check has
 * a folder for itself and one for its control, and beside each an empty file that says it is
 * unused.
 */
#pragma once

#include "script/run/workspace.h"

#define PREPARED_FOLDER "lastclose-prepared"

/* Makes the check's folders, if it has a `beforehand` line. Reports a failure. */
bool prepared_make(struct workspace *workspace, const struct script *check);

/* Moves into an unused folder, and returns the steps that have been done there; or 0 if there is
 * none. */
size_t prepared_enter(struct workspace *workspace, const struct script *check, bool for_control);
