/* How much room there is, under the limits and on the disk that holds an image. */
#pragma once

#include "core/model.h"

/* The blocks that can still be filled, as df reports them. */
uint64_t space_free_blocks(struct fs *fs);

/* The same, without asking an image's disk again. */
uint64_t space_known_free_blocks(const struct fs *fs);

/* Whether an image's disk has room for that many more blocks, once all that can be is freed. */
bool space_find_room(struct fs *fs, uint64_t blocks);

/* Call before adding anything. It fails while memory is short, or an image cannot be written. */
int space_admit(struct fs *fs);

/* For a write, which may use the room that fallocate() has promised. */
int space_admit_write(struct fs *fs);

/* The room for attributes, link targets and second names. */
int space_take_extra(struct fs *fs, uint64_t bytes);
void space_return_extra(struct fs *fs, uint64_t bytes);
