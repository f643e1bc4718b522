/* A check fails only for what it tests: not in its set-up, and not if it fails without that too. */
#pragma once

#include "check/result.h"
#include "script/run/workspace.h"

/* `verbs` has a space on both sides of each name: " stat ls ". */
bool step_is_among(const struct step *step, const char *verbs);

/* How many steps come before the first call that is under test. */
size_t check_setup_steps(const struct script *check);

/* Whether a faulty filesystem may pass it by luck. */
bool check_is_race(const struct script *check);

/* Takes a failure back if it is in the set-up, or comes again without the calls under test.
 */
void control_run(const struct script *check, struct workspace *workspace,
                 struct check_result *result);
