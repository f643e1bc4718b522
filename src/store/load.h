/* From an image's rows to the core's memory. */
#pragma once

#include "core/model.h"
#include "store/schema.h"

#include <sqlite3.h>

/* For an image that verify_image() has passed. Gives -ENOMEM, or -EIO for a row that it missed. */
int load_image(sqlite3 *db, struct fs *fs, struct store_limits *limits);
