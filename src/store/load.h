/* From an image's rows to the core's memory. */
#pragma once

#include "core/model.h"
#include "store/files.h"
#include "store/schema.h"

#include <jansson.h>

/*
 * Checks the image as it loads it. Gives -ENOMEM, or -EIO if it is damaged, and then the filesystem
 * is fit only to be destroyed. The problems are those of verify_image(), for the caller to free.
 */
int load_image(struct image *image, struct fs *fs, struct store_limits *limits, json_t **problems);
