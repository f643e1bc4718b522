/* Who sent the request that is being served. The kernel gives a thread id; /proc has the rest. */
#pragma once

#include "core/event.h"

#include <sys/types.h>

/* Nothing is read until somebody asks. Only the sender of a flush can be exiting. */
void caller_begin(pid_t tid, bool may_be_exiting);

/* For struct host. */
const struct process *caller_identify(void);

/* Only for a request whose sender waits for the reply. 0 if it is unknown. */
pid_t caller_parent(void);
