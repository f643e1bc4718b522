/* lastclosefs: the order in which a mount is set up, and taken down. */
#include "base/report.h"
#include "base/text.h"
#include "core/fs.h"
#include "daemon/background.h"
#include "daemon/caller.h"
#include "daemon/control.h"
#include "daemon/delay.h"
#include "daemon/descriptors.h"
#include "daemon/exit_report.h"
#include "daemon/file_time.h"
#include "daemon/loop.h"
#include "daemon/ops.h"
#include "daemon/session.h"
#include "daemon/shutdown.h"
#include "daemon/storage.h"
#include "daemon/trace.h"
#include "daemon/trace_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

enum {
    EXIT_WELL = 0,
    EXIT_LOSS = 1, /* it served, but something could not be written */
    EXIT_TROUBLE = 2,
};

/*
 * fakeroot's library says that we are root, to libfuse too, and ends a process that outlives the
 * fakeroot command. So start again without it.
 */
static bool leave_fakeroot(char **argv)
{
    char self[PATH_MAX];

    if (!getenv("LD_PRELOAD") || (!getenv("FAKEROOTKEY") && getuid() == getauxval(AT_UID)))
        return true;
    unsetenv("LD_PRELOAD");
    if (realpath("/proc/self/exe", self))
        execv(self, argv);
    report("cannot start again outside fakeroot: %s", strerror(errno));
    return false;
}

static void announce(void)
{
    exit_report_begin();
    background_ready((int)mount_options.ready_fd);
}

/* What can be refused without changing anything is refused first. */
static bool set_up(void)
{
    const struct options *options = &mount_options;
    struct mount mount;

    if (!(options->foreground || background_begin()) || !session_prepare(&mount_options) ||
        !file_time_open() || !storage_open() ||
        (*options->trace && !trace_file_open(options->trace, options->image)) ||
        !loop_open(shutdown_begin))
        return false;
    background_close_inherited((int)options->ready_fd);
    if (!session_mount(options->point, &mount) || !control_open(&mount))
        return false;
    trace_begin(&mounted);
    storage_begin();
    return true;
}

int main(int argc, char **argv)
{
    report_init();
    text_init();
    if (!leave_fakeroot(argv) || !options_parse(&mount_options, argc, argv))
        return EXIT_TROUBLE;
    fs_init(&mounted, &(struct host){.caller = caller_identify,
                                     .caller_keeps = caller_keeps,
                                     .wake = ops_wake,
                                     .now = file_time_now});
    mounted.nfs = mount_options.nfs;

    bool served = set_up();
    bool kept = true;
    if (served) {
        served = session_serve(announce);
        kept = shutdown_kept_everything();
        delay_end_all();
        fs_disconnect(&mounted);
    }
    control_close();
    session_end();

    bool stored = storage_close();
    bool traced = trace_end();
    fuse_opt_free_args(&mount_options.for_libfuse);

    int status = !served ? EXIT_TROUBLE : kept && stored && traced ? EXIT_WELL : EXIT_LOSS;
    control_send_exit_report(status);
    return status;
}
