#include "view/deleted.h"

#include "view/colour.h"
#include "view/format.h"
#include "view/listing.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>

static const struct holder *first_of(const struct snapshot_inode *inode, enum holder_kind kind)
{
    for (size_t i = 0; i < inode->holder_count; i++)
        if (inode->holders[i].kind == kind)
            return &inode->holders[i];
    return NULL;
}

/* Cutting a file short kills whoever has mapped it, and corrupts whatever reads it back. */
static bool is_only_written(const struct snapshot_inode *inode, bool *appended)
{
    bool read = false;

    *appended = true;
    for (size_t i = 0; i < inode->holder_count; i++) {
        int flags = inode->holders[i].description.flags;

        read |= (flags & O_ACCMODE) != O_WRONLY;
        *appended &= (flags & O_ACCMODE) == O_RDONLY || flags & O_APPEND;
    }
    return !read;
}

/* No command here holds a user's text, so each is safe to paste. */
static void print_advice(const struct snapshot_inode *inode)
{
    const struct holder *fd = first_of(inode, HOLDER_FD), *map = first_of(inode, HOLDER_MAP),
                        *exe = first_of(inode, HOLDER_EXE), *loop = first_of(inode, HOLDER_LOOP);
    bool appended;

    if (!S_ISREG(inode->type) || inode->bytes == 0 || inode->holder_count == 0)
        return;
    if (fd)
        printf("  its contents: cp /proc/%d/fd/%d COPY\n", holder_task(fd), fd->fd);
    else if (exe)
        printf("  its contents: cp /proc/%d/exe COPY\n", holder_task(exe));
    else if (map)
        printf("  its contents: as root, cp /proc/%d/map_files/%" PRIx64 "-%" PRIx64 " COPY\n",
               holder_task(map), map->region[0], map->region[1]);
    else if (loop)
        printf("  its contents: as root, cp /dev/loop%d COPY\n", loop->fd);

    if (loop)
        printf("  its space: unmount what is on the device, then losetup -d /dev/loop%d\n",
               loop->fd);
    else if (first_of(inode, HOLDER_MOUNT))
        puts("  its space: unmount it there, or restart the container that has it");
    else if (!fd || inode->holders[inode->holder_count - 1].kind != HOLDER_FD ||
             inode->unseen_handles)
        puts("  its space: restart what holds it; truncating it could crash that");
    else if (is_only_written(inode, &appended))
        printf(
            "  its space: have it reopened, or restart what holds it; or lose its contents with\n"
            "    truncate -s 0 /proc/%d/fd/%d%s\n",
            holder_task(fd), fd->fd, appended ? "" : "   (later writes then follow a hole)");
    else
        printf("  its space: restart what holds it. It is open for reading, so this is safe only "
               "for a log:\n"
               "    truncate -s 0 /proc/%d/fd/%d\n",
               holder_task(fd), fd->fd);
}

static void print_file(const struct snapshot_inode *inode, const struct snapshot *snapshot)
{
    listing_print_inode(inode, snapshot);
    if (inode->nlink == 0)
        print_advice(inode);
}

static void print_covered(const struct snapshot_covered *covered)
{
    printf("\n%sUnder the mount on %s%s: %s in %s, which du cannot see%s\n", colour(COLOUR_BOLD),
           format_escaped(covered->point).text, colour(COLOUR_PLAIN),
           text_bytes(covered->bytes).text, format_count(covered->files, "file").text,
           covered->complete ? "" : "; not all of it could be read");
    for (size_t i = 0; i < COVERED_SHOWN && covered->largest[i].path; i++)
        printf("  %9s  %s\n", text_bytes(covered->largest[i].bytes).text,
               format_escaped(covered->largest[i].path).text);
    puts("  to reach them: mount --bind their filesystem on an empty directory, and look there");
}

static void print_filesystem(const struct snapshot_filesystem *filesystem,
                             const struct snapshot *snapshot)
{
    printf("%s%s%s (%s): ", colour(COLOUR_BOLD), format_escaped(filesystem->point).text,
           colour(COLOUR_PLAIN), format_escaped(filesystem->type).text);
    if (filesystem->size_bytes == NUMBER_UNKNOWN)
        printf("df gives no answer; ");
    else
        printf("df has %s used of %s; ", text_bytes(filesystem->used_bytes).text,
               text_bytes(filesystem->size_bytes).text);
    if (filesystem->nameless_inodes && filesystem->unsized_inodes == filesystem->nameless_inodes)
        printf("%s of unknown size",
               format_count(filesystem->nameless_inodes, "deleted file").text);
    else if (filesystem->nameless_inodes)
        printf("%s%s in %s", filesystem->unsized_inodes ? "at least " : "",
               text_bytes(filesystem->orphan_bytes).text,
               format_count(filesystem->nameless_inodes, "deleted file").text);
    else
        printf("no deleted file in sight");
    if (filesystem->unsized_inodes && filesystem->unsized_inodes < filesystem->nameless_inodes)
        printf(", %" PRId64 " of unknown size", filesystem->unsized_inodes);
    putchar('\n');
    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (snapshot->inodes[i].nlink == 0 &&
            snapshot->inodes[i].filesystem == filesystem->device && !snapshot->inodes[i].named)
            print_file(&snapshot->inodes[i], snapshot);
    for (size_t i = 0; i < filesystem->covered_count; i++)
        print_covered(&filesystem->covered[i]);
}

void deleted_print(const struct snapshot *snapshot)
{
    int64_t quiet = 0;
    bool any = false;

    for (size_t i = 0; i < snapshot->filesystem_count; i++) {
        const struct snapshot_filesystem *filesystem = &snapshot->filesystems[i];

        if (!filesystem->named && !filesystem->nameless_inodes && !filesystem->covered_count) {
            quiet++;
            continue;
        }
        fputs(any ? "\n" : "", stdout);
        print_filesystem(filesystem, snapshot);
        any = true;
    }
    if (quiet)
        printf("%sNo deleted file is in sight on %s.\n", any ? "\n" : "",
               format_count(quiet, any ? "other local filesystem" : "local filesystem").text);
    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (snapshot->inodes[i].named)
            print_file(&snapshot->inodes[i], snapshot);
}
