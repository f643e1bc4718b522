/* The "status" of docs/json.md: read from a daemon or an image, and written for the user. */
#pragma once

#include "snapshot/snapshot.h"

#include <jansson.h>

struct snapshot snapshot_from_json(const json_t *status, dev_t device);
json_t *snapshot_to_json(const struct snapshot *snapshot);

/* The "holders" of docs/json.md, for a snapshot from snapshot/query.h. */
json_t *snapshot_query_to_json(const struct snapshot *snapshot);
