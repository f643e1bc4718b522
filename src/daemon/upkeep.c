#include "daemon/upkeep.h"

#include "common/clock.h"
#include "common/report.h"
#include "common/text.h"
#include "core/attributes.h"
#include "core/emit.h"
#include "daemon/loop.h"
#include "daemon/ops.h"
#include "store/store.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

/* A change is promised to be in the image within five seconds, and committing takes time too. */
#define COMMIT_NS (2 * NS_PER_S)
#define SHRINK_NS (20 * NS_PER_MS)

static struct store *store;
static bool begun;

static int64_t either(int64_t option, int64_t otherwise)
{
    return option == OPTION_UNSET ? otherwise : option;
}

bool upkeep_open(void)
{
    struct store_limits limits = {mount_options.blocks, mount_options.inodes};
    int64_t half_of_memory = options_memory_blocks() / 2;

    if (*mount_options.image) {
        store = store_open(mount_options.image, &mounted, &limits);
        if (!store)
            return false;
    } else if (fs_make_root(&mounted, 0755, getuid(), getgid()) != 0) {
        report("out of memory");
        return false;
    }
    fs_set_limits(&mounted, either(limits.blocks, half_of_memory),
                  either(limits.inodes, half_of_memory));
    inode_lookup(mounted.root); /* the kernel has the root without asking for it */
    return true;
}

static void reclaim_orphans(void)
{
    uint64_t inodes = mounted.used.inodes;
    uint64_t blocks = mounted.used.blocks;

    while (mounted.active)
        inode_reclaim(&mounted, mounted.active);
    inodes -= mounted.used.inodes;
    blocks -= mounted.used.blocks;
    if (inodes == 0)
        return;
    emit(&mounted, NULL,
         &(struct event){.type = EVENT_RECLAIM, .count = inodes, .bytes = blocks * BLOCK_BYTES});
    report("%s: reclaimed %" PRIu64 " orphan%s, %s", mount_options.image, inodes,
           inodes == 1 ? "" : "s", text_bytes(blocks * BLOCK_BYTES).text);
}

void upkeep_begin(void)
{
    struct inode *root = mounted.root;

    begun = true;
    root->mode = S_IFDIR | (mode_t)either(mount_options.mode, root->mode);
    root->uid = either(mount_options.uid, root->uid);
    root->gid = either(mount_options.gid, root->gid);
    changes_note_inode(&mounted, root, CHANGED_INODE);
    reclaim_orphans();
    changes_commit(&mounted);
    upkeep_after_request();
}

static void tend(void *unused);
static struct task tending = {.run = tend};

static void tend(void *unused)
{
    (void)unused;
    if (changes_commit(&mounted) != 0)
        loop_at(&tending, clock_now_ns() + COMMIT_NS);
    else if (store_shrink(store))
        loop_at(&tending, clock_now_ns() + SHRINK_NS);
}

void upkeep_after_request(void)
{
    if (store && !tending.list && (changes_pending(&mounted) || store_may_shrink(store)))
        loop_at(&tending, clock_now_ns() + COMMIT_NS);
}

bool upkeep_close(void)
{
    int error = begun ? changes_commit(&mounted) : 0;

    if (error)
        report("%s: the latest changes are lost: %s", mount_options.image, strerror(-error));
    while (store && begun && !error && store_shrink(store))
        continue;
    if (store)
        store_close(store);
    fs_destroy(&mounted);
    return !error;
}
