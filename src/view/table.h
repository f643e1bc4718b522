/* A process's descriptor table in words, with who holds the other end of each pipe and socket. */
#pragma once

#include "snapshot/snapshot.h"

void table_print(const struct snapshot *snapshot, const struct process *process);
