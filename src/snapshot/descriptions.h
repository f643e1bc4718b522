/* Which descriptors share an open file description, by kcmp(2). */
#pragma once

#include "snapshot/snapshot.h"

/*
 * Sorts the holders, makes one of a process's regions of one file, and gives descriptors their
 * descriptions' ids. Returns how many holders are left.
 */
size_t descriptions_find(struct holder *holders, size_t count);
