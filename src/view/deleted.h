/* The deleted files of each filesystem, and the files that were asked about, with what to do. */
#pragma once

#include "snapshot/snapshot.h"

void deleted_print(const struct snapshot *snapshot);
