#include "daemon/storage.h"

#include "base/clock.h"
#include "base/report.h"
#include "base/text.h"
#include "core/attributes.h"
#include "core/changes.h"
#include "core/emit.h"
#include "core/fs.h"
#include "core/inode.h"
#include "daemon/loop.h"
#include "daemon/mounted.h"
#include "store/store.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* A change is promised to be in the image within five seconds, and committing takes time too. */
#define COMMIT_NS (2 * NS_PER_S)
#define SHRINK_NS (20 * NS_PER_MS)

static struct store *store;
static bool begun;
static int openers = -1; /* a signalfd, for the SIGIO by which the kernel asks for a lease back */

static int64_t either(int64_t option, int64_t otherwise)
{
    return option == OPTION_UNSET ? otherwise : option;
}

bool storage_open(void)
{
    struct store_limits limits = {mount_options.blocks, mount_options.inodes};
    int64_t half_of_memory = options_memory_blocks() / 2;

    if (*mount_options.image) {
        store = store_open(mount_options.image, &mounted, &limits, mount_options.read_only);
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

    while (mounted.active) {
        inode_reclaim(&mounted, mounted.active);
        if (!mount_options.read_only)
            changes_keep_small(&mounted);
    }
    inodes -= mounted.used.inodes;
    blocks -= mounted.used.blocks;
    if (inodes == 0)
        return;
    if (!mount_options.read_only)
        emit(
            &mounted, NULL,
            &(struct event){.type = EVENT_RECLAIM, .count = inodes, .bytes = blocks * BLOCK_BYTES});
    report("%s: %s %" PRIu64 " orphan%s, %s", mount_options.image,
           mount_options.read_only ? "read-only, so it keeps" : "reclaimed", inodes,
           inodes == 1 ? "" : "s", text_bytes(blocks * BLOCK_BYTES).text);
}

static void commit_and_tidy(void *unused);
static struct task idle_work = {.run = commit_and_tidy};

/* The store reports its own failures. */
static void commit_and_tidy(void *unused)
{
    (void)unused;

    int error = changes_commit(&mounted);
    if (store_shrink(store) && !error)
        loop_at(&idle_work, clock_now_ns() + SHRINK_NS);
    else if (!store_make_whole(store) || error)
        loop_at(&idle_work, clock_now_ns() + COMMIT_NS);
    else
        store_delay_openers(store, false);
}

/* Someone's open() of the image is waiting, perhaps to copy it. */
static void admit_opener(void *unused)
{
    struct signalfd_siginfo signal;

    (void)unused;
    if (read(openers, &signal, sizeof(signal)) < 0)
        return;
    loop_cancel(&idle_work);

    int error = changes_commit(&mounted);
    while (!error && store_shrink(store))
        continue;
    if (!store_make_whole(store) || error)
        loop_at(&idle_work, clock_now_ns() + COMMIT_NS);
    store_delay_openers(store, false);
}

static struct task admitting = {.run = admit_opener};

static void watch_for_openers(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGIO);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    openers = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
    if (openers >= 0 && loop_watch(&admitting, openers, EPOLLIN))
        return;
    report("%s: a copy of it will not wait for the latest changes: %s", mount_options.image,
           strerror(errno));
    if (openers >= 0)
        close(openers);
    openers = -1;
}

static bool options_change_image(void)
{
    const struct options *given = &mount_options;

    return given->mode != OPTION_UNSET || given->uid != OPTION_UNSET ||
           given->gid != OPTION_UNSET || given->blocks != OPTION_UNSET ||
           given->inodes != OPTION_UNSET;
}

void storage_begin(void)
{
    struct inode *root = mounted.root;

    root->mode = S_IFDIR | (mode_t)either(mount_options.mode, root->mode);
    root->uid = either(mount_options.uid, root->uid);
    root->gid = either(mount_options.gid, root->gid);
    if (!store)
        return;
    begun = true;
    if (options_change_image())
        changes_note_inode(&mounted, root, CHANGED_INODE);
    store_begin(store);
    reclaim_orphans();
    if (mount_options.read_only) {
        changes_clear(&mounted);
        return;
    }
    watch_for_openers();
    changes_commit(&mounted);
    storage_after_request();
}

void storage_after_request(void)
{
    if (!begun)
        return;
    changes_keep_small(&mounted);
    if (idle_work.list || !(changes_pending(&mounted) || store_has_idle_work(store)))
        return;
    store_delay_openers(store, openers >= 0);
    loop_at(&idle_work, clock_now_ns() + COMMIT_NS);
}

struct failure storage_error(void)
{
    return store ? store_error(store) : (struct failure){""};
}

bool storage_close(void)
{
    bool stored = !begun || store_finish(store);

    if (store)
        store_close(store);
    fs_destroy(&mounted);
    return stored;
}
