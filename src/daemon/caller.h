/* Who sent the request that is being served. The kernel gives a thread id; /proc has the rest. */
#pragma once

#include "protocol/event.h"

#include <sys/types.h>

/* Nothing is read until somebody asks. Only the sender of a flush can be exiting. */
void caller_begin(pid_t tid, bool may_be_exiting);

/* For struct host. */
const struct process *caller_identify(void);

/* Only for a request whose sender waits for the reply. Each gives 0 or false if it is unknown. */
pid_t caller_parent(void);
bool caller_lacks_capability(int capability);
bool caller_is_outside_group(gid_t gid);
