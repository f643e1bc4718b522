/* Who sent the request that is being served. The kernel gives a thread id; /proc has the rest. */
#pragma once

#include "core/handle.h"

void caller_init(int mount_id);

/* Nothing is read until somebody asks. Only the sender of a flush can be exiting. */
void caller_begin(pid_t tid, bool may_be_exiting);

/* For struct host. */
const struct process *caller_identify(void);
bool caller_keeps(const struct handle *handle);
