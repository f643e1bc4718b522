#include "view/rows.h"

#include "base/json.h"
#include "base/memory.h"
#include "view/phrases.h"

#include <stdlib.h>

bool joint_leads(enum joint joint)
{
    return joint == JOINT_ALONE || joint == JOINT_FIRST;
}

const char *joint_text(enum joint joint)
{
    static const char *const texts[] = {
        [JOINT_ALONE] = "───> ", [JOINT_FIRST] = "─┬─> ",  [JOINT_MIDDLE] = "─┤   ",
        [JOINT_LAST] = "─┘   ",  [JOINT_PASSED] = " │   ", [JOINT_NONE] = "     ",
    };
    return texts[joint];
}

static enum joint joint_of(bool above, bool below)
{
    if (above)
        return below ? JOINT_MIDDLE : JOINT_LAST;
    return below ? JOINT_FIRST : JOINT_ALONE;
}

static size_t count_rows(const json_t *inode)
{
    size_t holders = json_array_size(json_object_get(inode, "holders"));

    return holders + (holders == 0 || json_get_number(inode, "unseen_handles") > 0);
}

static void fill_rows(struct row *rows, size_t count, const json_t *inode)
{
    const json_t *holders = json_object_get(inode, "holders");
    bool line_below = false;

    for (size_t i = count; i-- > 0;) {
        const json_t *holder = json_array_get(holders, i);
        bool shares = i > 0 && holders_share(holder, json_array_get(holders, i - 1));

        rows[i] = (struct row){
            inode, holder, joint_of(shares, holders_share(holder, json_array_get(holders, i + 1))),
            line_below ? JOINT_PASSED : JOINT_NONE};
        if (!shares) {
            rows[i].to_inode = joint_of(i > 0, line_below);
            line_below = true;
        }
    }
}

struct rows rows_of(const json_t *status)
{
    const json_t *inodes = json_object_get(status, "inodes");
    const json_t *inode;
    size_t total = 0;
    size_t i;

    json_array_foreach(inodes, i, inode)
        total += count_rows(inode);

    struct rows rows = {must(calloc(total + 1, sizeof(struct row))), 0};
    json_array_foreach(inodes, i, inode) {
        fill_rows(rows.items + rows.count, count_rows(inode), inode);
        rows.count += count_rows(inode);
    }
    return rows;
}
