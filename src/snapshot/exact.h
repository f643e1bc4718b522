/* For a file on FUSE, the kernel's cache is not the whole truth: its filesystem is asked too. */
#pragma once

#include "snapshot/filesystems.h"

/* Only a mount that answers statfs() is asked. */
void exact_ask(struct snapshot *snapshot, struct filesystems *known);
