/* lastclose unmount: unmounts, and waits for what the daemon has to say at its end. */
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/report.h"
#include "cli/command.h"
#include "client/unmount.h"
#include "protocol/socket.h"
#include "snapshot/take.h"
#include "view/format.h"
#include "view/listing.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The path of a mount's root does not need its daemon, so one that waits is some other path. */
static bool find_mount(const char *path, struct mount *mount)
{
    struct location location = location_find(path);

    *mount = location.mount;
    if (location.ours && !location.is_root)
        report("%s: not a mount point; it is inside %s", path, mount->point);
    else if (location.error)
        report("%s: %s", path, strerror(location.error));
    else if (!location.ours)
        report("%s: not a lastclosefs mount", path);
    return location.ours && location.is_root;
}

static bool print_if_inside(const struct mount *mount, const void *outer)
{
    char point[PATH_MAX];

    if (mount->parent != ((const struct mount *)outer)->id)
        return false;
    fprintf(stderr, "  another mount, on %s\n",
            text_escape_into(point, sizeof(point), mount->point));
    return true;
}

static bool unmount_or_explain(struct connection *connection)
{
    struct snapshot snapshot = {0};
    struct mount inner;

    if (unmount_point(connection->mount.point, false))
        return true;
    if (errno != EBUSY)
        return false;
    if (connection->fd >= 0)
        snapshot_ask(&snapshot, connection, SNAPSHOT_ALL); /* for the files' names */
    snapshot_find_holders(&snapshot, connection->mount.device);
    listing_print_holders(stderr, &snapshot);
    if (!mounts_find(print_if_inside, &connection->mount, &inner) && snapshot.holder_count == 0)
        fputs("  no visible holder: another user's process, a socket, or the kernel itself\n",
              stderr);
    if (snapshot.skipped_count)
        fprintf(stderr, "  %s\n", format_skipped(&snapshot).text);
    snapshot_clear(&snapshot);
    return false;
}

static int report_daemon_exit(const json_t *exit_report, const char *point)
{
    const json_t *messages = json_object_get(exit_report, "messages");
    const json_t *status = json_object_get(exit_report, "exit");
    int code = !json_is_integer(status) || json_integer_value(status) > EXIT_FOUND ? EXIT_TROUBLE
               : json_integer_value(status)                                        ? EXIT_FOUND
                                                                                   : EXIT_WELL;

    for (size_t i = 0; i < json_array_size(messages); i++) {
        char *text = must(json_get_text(json_array_get(messages, i), "text"));

        report("%s", text);
        free(text);
    }
    if (code != EXIT_WELL)
        report("%s is unmounted, but its daemon ended with status %d", point, code);
    return code;
}

/* The last commit takes as long as the disk does. */
static void await_daemon(const struct connection *connection, int fd)
{
    enum daemon_state state = discovery_wait(&(struct daemon){fd, connection->daemon},
                                             clock_now_ns() + DAEMON_PATIENCE_NS);

    if (state == DAEMON_READY)
        return;
    report("%s is unmounted; waiting for its daemon, process %d%s", connection->mount.point,
           connection->daemon, state == DAEMON_STOPPED ? ", which is stopped" : "");
    poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, -1);
}

/*
 * The filesystem ends with its last mount. A daemon looks at the kernel's queue between one answer
 * and the next, so if it gives two, another mount is left.
 */
static int await_end(struct connection *connection, bool gives_exit_report, int pidfd)
{
    const char *point = connection->mount.point;

    for (int answers = 0; answers < 2; answers++) {
        connection_send(connection, "fault-list", NULL);
        await_daemon(connection, connection->fd);

        json_t *reply = connection_receive(connection);
        const json_t *exit_report = json_object_get(reply, "exit-report");
        int status = exit_report ? report_daemon_exit(exit_report, point) : -1;
        bool answered = reply;

        json_decref(reply);
        if (status >= 0)
            return status;
        if (answered)
            continue;
        if (!connection->gone) {
            report("%s is unmounted, but %s", point, connection->error);
            return EXIT_TROUBLE;
        }
        if (gives_exit_report || pidfd < 0) {
            report("%s is unmounted, but its daemon gave no exit report; changes may be lost",
                   point);
            return EXIT_FOUND;
        }
        await_daemon(connection, pidfd);
        report("%s is unmounted; its daemon is of an earlier release, and gives no exit report",
               point);
        return EXIT_WELL;
    }
    report("%s is unmounted here, but its daemon, process %d, still serves a bind mount or another "
           "namespace, and has not made its last commit",
           point, connection->daemon);
    return EXIT_FOUND;
}

static int unmount_served(struct connection *connection)
{
    json_t *promise = connection_ask(connection, "exit-report", NULL);
    bool gives_exit_report = promise;
    int status = EXIT_TROUBLE;

    json_decref(promise);
    if (!gives_exit_report && strcmp(connection->error, PROTOCOL_UNKNOWN_COMMAND) != 0) {
        connection_report(connection);
        return EXIT_TROUBLE;
    }

    int pidfd = gives_exit_report ? -1 : (int)syscall(SYS_pidfd_open, connection->daemon, 0);
    if (unmount_or_explain(connection))
        status = await_end(connection, gives_exit_report, pidfd);
    if (pidfd >= 0)
        close(pidfd);
    return status;
}

static int run(int argc, char **argv)
{
    struct connection connection;
    struct mount mount;
    int status = EXIT_TROUBLE;

    command_next_option(&command_unmount, argc, argv);
    if (!find_mount(command_operand(&command_unmount, argc, argv, "MOUNTPOINT"), &mount))
        return EXIT_TROUBLE;
    /* What we inherited must not be what keeps it busy. */
    closefrom(STDERR_FILENO + 1);
    if (chdir("/") != 0)
        report("cannot change to /: %s", strerror(errno));

    if (connection_open_mount(&connection, &mount, true)) {
        status = unmount_served(&connection);
    } else if (!connection.gone) {
        connection_report(&connection);
    } else if (unmount_or_explain(&connection)) {
        report("%s is unmounted, but %s; changes that were not fsynced may be lost", mount.point,
               connection.error);
        status = EXIT_FOUND;
    }
    connection_close(&connection);
    return status;
}

const struct command command_unmount = {
    .name = "unmount",
    .usage = "MOUNTPOINT",
    .summary = "unmount, and wait until everything is stored",
    .description = "Unmount, wait for the daemon's last commit, and pass on its messages and its\n"
                   "exit status: 1 means that something was not stored, or may not have been.\n"
                   "If the mount is busy, name who holds it, leave it mounted and exit with 2.",
    .run = run,
};
