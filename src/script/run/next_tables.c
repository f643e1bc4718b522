#include "script/run/next_tables.h"

#include "base/memory.h"

#include <stdlib.h>

bool next_tables_take(struct snapshot *snapshot, struct tables_request request)
{
    struct inode_key *keys = NULL;
    size_t count = 0;

    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (snapshot->inodes[i].nlink == 0)
            *APPEND(keys, count) = snapshot->inodes[i].key;
    if (keys)
        qsort(keys, count, sizeof(*keys), inode_key_order);
    request.keys = keys;
    request.key_count = count;

    bool whole = tables_take(snapshot, &request);
    free(keys);
    return whole;
}
