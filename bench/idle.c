/*
 * idle MOUNTPOINT: a daemon that gets the same requests as lastclosefs, waits for them in the same
 * way, and does nothing. It keeps no data, and of a name only whether it exists: enough for bench's
 * loops.
 */
#define FUSE_USE_VERSION 35
#include "../tests/programs/support.h"

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <poll.h>
#include <sched.h>
#include <uthash.h>

#define FOR_EVER 1e6
#define SPINS 100

static struct name {
    char text[32];
    struct stat info;
    UT_hash_handle hh;
} * names;

static struct stat root = {.st_ino = FUSE_ROOT_ID, .st_mode = S_IFDIR | 0777, .st_nlink = 2};

static struct stat *info_of(fuse_ino_t node)
{
    return node == FUSE_ROOT_ID ? &root : (struct stat *)node; /* NOLINT(performance-*) */
}

/* NOLINTBEGIN(clang-analyzer-*): it cannot follow uthash, and nothing is ever freed */
static struct name *find(const char *text)
{
    struct name *name;

    HASH_FIND_STR(names, text, name);
    return name;
}

static struct fuse_entry_param entry_of(struct name *name)
{
    return (struct fuse_entry_param){.ino = name ? (uintptr_t)&name->info : 0,
                                     .attr = name ? name->info : root,
                                     .attr_timeout = FOR_EVER,
                                     .entry_timeout = FOR_EVER};
}

static struct fuse_entry_param add(const char *text, mode_t mode)
{
    struct name *name = calloc(1, sizeof(*name));

    REQUIRE(name && strlen(text) < sizeof(name->text));
    memcpy(name->text, text, strlen(text));
    name->info = (struct stat){.st_ino = (uintptr_t)name, .st_mode = mode, .st_nlink = 1};
    HASH_ADD_STR(names, text, name);
    return entry_of(name);
}

static void op_remove(fuse_req_t request, fuse_ino_t parent, const char *text)
{
    struct name *name = find(text);

    (void)parent;
    HASH_DEL(names, name);
    fuse_reply_err(request, 0);
}
/* NOLINTEND(clang-analyzer-*) */

static void op_lookup(fuse_req_t request, fuse_ino_t parent, const char *text)
{
    struct fuse_entry_param entry = entry_of(find(text));

    (void)parent;
    fuse_reply_entry(request, &entry);
}

static void op_mkdir(fuse_req_t request, fuse_ino_t parent, const char *text, mode_t mode)
{
    struct fuse_entry_param entry = add(text, S_IFDIR | mode);

    (void)parent;
    fuse_reply_entry(request, &entry);
}

static void op_create(fuse_req_t request, fuse_ino_t parent, const char *text, mode_t mode,
                      struct fuse_file_info *file)
{
    struct fuse_entry_param entry = add(text, S_IFREG | mode);

    (void)parent;
    fuse_reply_create(request, &entry, file);
}

static void op_open(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)node;
    file->keep_cache = 1;
    fuse_reply_open(request, file);
}

static void op_getattr(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)file;
    fuse_reply_attr(request, info_of(node), FOR_EVER);
}

static void op_write(fuse_req_t request, fuse_ino_t node, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    (void)bytes, (void)file;
    info_of(node)->st_size = offset + (off_t)size;
    fuse_reply_write(request, size);
}

static void op_read(fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    static char zeros[1 << 20];

    (void)node, (void)offset, (void)file;
    fuse_reply_buf(request, zeros, size);
}

static void op_flush(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)node, (void)file;
    fuse_reply_err(request, 0);
}

static void op_getxattr(fuse_req_t request, fuse_ino_t node, const char *name, size_t room)
{
    (void)node, (void)name, (void)room;
    fuse_reply_err(request, ENODATA);
}

static void op_init(void *unused, struct fuse_conn_info *connection)
{
    (void)unused;
    connection->want &= FUSE_CAP_ASYNC_READ;
}

int main(int argc, char **argv)
{
    static const struct fuse_lowlevel_ops ops = {.init = op_init,
                                                 .lookup = op_lookup,
                                                 .mkdir = op_mkdir,
                                                 .create = op_create,
                                                 .unlink = op_remove,
                                                 .rmdir = op_remove,
                                                 .open = op_open,
                                                 .getattr = op_getattr,
                                                 .write = op_write,
                                                 .read = op_read,
                                                 .flush = op_flush,
                                                 .getxattr = op_getxattr};
    static _Alignas(8) char buffer[(1 << 20) + 8192];
    struct fuse_args options =
        FUSE_ARGS_INIT(2, ((char *[]){argv[0], (char *)"-odefault_permissions"}));
    struct fuse_session *session = fuse_session_new(&options, &ops, sizeof(ops), NULL);

    REQUIRE(argc == 2 && session && fuse_session_mount(session, argv[1]) == 0);

    struct pollfd device = {fuse_session_fd(session), POLLIN, 0};
    REQUIRE(fcntl(device.fd, F_SETFL, O_NONBLOCK) == 0);
    for (int empty = 0;;) {
        ssize_t size = read(device.fd, buffer, sizeof(buffer));

        empty = size > 0 ? 0 : empty + 1;
        if (size > 0)
            fuse_session_process_buf(session, &(struct fuse_buf){.mem = buffer, .size = size});
        else if (errno == ENODEV)
            return 0;
        else if (empty < SPINS)
            sched_yield();
        else
            poll(&device, 1, -1);
    }
}
