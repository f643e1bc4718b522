/* One run of one check, in a new folder, on a filesystem that may get anything wrong. */
#pragma once

#include "check/result.h"
#include "script/run/workspace.h"

struct check_result check_run_once(const struct script *check, struct workspace *workspace,
                                   enum space_habit habit);
