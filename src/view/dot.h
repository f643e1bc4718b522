/* A snapshot's graph, for Graphviz. */
#pragma once

#include "snapshot/snapshot.h"

void dot_print(const struct snapshot *snapshot);
