#include "daemon/shutdown.h"

#include "base/report.h"
#include "daemon/dirty_pages.h"
#include "daemon/loop.h"
#include "daemon/mounted.h"

#include <utlist.h>

static bool begun;
static bool fetched;
static uint64_t dropped_before;

static bool image_may_lack_pages(void)
{
    const struct inode *inode;

    if (*mount_options.image && !mount_options.read_only) {
        DL_FOREACH(mounted.active, inode)
            if (inode->links > 0 && dirty_pages_possible(inode))
                return true;
    }
    return false;
}

static void stop(void *unused, bool all_came)
{
    (void)unused;
    fetched = all_came;
    loop_stop();
}

void shutdown_begin(void)
{
    if (begun) {
        loop_stop();
        return;
    }
    begun = true;
    dropped_before = dirty_pages_dropped();
    if (!image_may_lack_pages() || !dirty_pages_fetch(stop, NULL))
        loop_stop();
}

bool shutdown_kept_everything(void)
{
    if (begun && dirty_pages_dropped() != dropped_before)
        report("%s: there was no room for some of what was written to files that were still open",
               mount_options.image);
    else if (!fetched && begun && image_may_lack_pages())
        report("%s: files were still open, and the kernel could not be asked for their last "
               "changes, which may be lost",
               mount_options.image);
    else
        return true;
    return false;
}
