/* The tables after a step. */
#pragma once

#include "snapshot/tables.h"

/* As tables_take(). A nameless file that the snapshot had, wherever it is, stays while it is
 * mapped. */
bool next_tables_take(struct snapshot *snapshot, struct tables_request request);
