/* The walk over /proc for everything that holds a file on one device. */
#pragma once

#include "snapshot/snapshot.h"

/* Replaces holders and skipped, within about a second. It passes over what we may not look into. */
void proc_find_holders(struct snapshot *snapshot, dev_t device);
