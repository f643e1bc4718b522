#include "view/busy.h"

#include "base/json.h"
#include "view/holders.h"
#include "view/phrases.h"

#include <inttypes.h>

/* The daemon lists only what is open, locked or nameless. */
static struct phrase name_of(const json_t *status, uint64_t ino)
{
    const json_t *inode;
    size_t i;

    json_array_foreach(json_object_get(status, "inodes"), i, inode)
        if ((uint64_t)json_get_number(inode, "ino") == ino)
            return phrase(": %s", phrase_name(inode).text);
    return ino == ROOT_INO ? phrase(": .")
           : ino           ? phrase(": inode %" PRIu64, ino)
                           : phrase("%s", "");
}

static void print_reference(const struct reference *reference, const json_t *status)
{
    json_t *holder = holders_describe(reference);

    fprintf(stderr, "  %s %s%s\n", phrase_process(holder).text,
            reference->kind == REFERENCE_CWD ? "working directory" : phrase_reference(holder).text,
            name_of(status, reference->ino).text);
    json_decref(holder);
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

void busy_print(struct connection *connection)
{
    struct references found = proc_find_references(connection->mount.device);
    json_t *status = connection->fd >= 0 ? connection_try(connection, "status", NULL) : NULL;
    json_t *skipped = holders_skipped(&found);
    struct mount inner;

    for (size_t i = 0; i < found.count; i++)
        if (i == 0 || proc_compare_references(&found.items[i - 1], &found.items[i]) != 0)
            print_reference(&found.items[i], status);
    if (!mounts_find(print_if_inside, &connection->mount, &inner) && found.count == 0)
        fputs("  no visible holder: another user's process, a socket, or the kernel itself\n",
              stderr);
    if (found.skipped_count)
        fprintf(stderr, "  %s\n", phrase_skipped(skipped).text);
    json_decref(skipped);
    json_decref(status);
    proc_free_references(&found);
}
