#include "view/listing.h"

#include "view/colour.h"
#include "view/format.h"

#include <inttypes.h>
#include <time.h>

static const struct {
    const char *relation; /* to the process */
    const char *noun;
    const char *one_ends;
    const char *many_end;
} kinds[] = {
    [HOLDER_FD] = {NULL, "descriptor", "is closed", "are closed"},
    [HOLDER_MAP] = {"mapped by", "mapping", "is unmapped", "are unmapped"},
    [HOLDER_EXE] = {"being run by", "program", "ends", "end"},
    [HOLDER_CWD] = {"the working directory of", "visitor", "changes directory", "change directory"},
};

static void print_removal(const char *what, const struct process *process, double time)
{
    char when[32] = "";
    struct tm local;

    if (localtime_r(&(time_t){(time_t)time}, &local))
        strftime(when, sizeof(when), "%F %T", &local);
    printf("  %s by %s at %s\n", what, format_process(process).text, when);
}

static void print_holders(const struct snapshot_inode *inode, bool skipped)
{
    const char *first = skipped ? "a skipped process, " : "";

    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];
        struct string process = format_process(&holder->process);

        if (holder->kind != HOLDER_FD) {
            printf("  %s %s\n", kinds[holder->kind].relation, process.text);
            continue;
        }
        if (i == 0 || !holder_shares(holder, holder - 1))
            printf("  description (%s)%s\n", format_description(&holder->description).text,
                   holder->description.id == DESCRIPTION_UNKNOWN
                       ? ", perhaps shared: kcmp() would not say"
                       : "");
        printf("    %s fd %d%s\n", process.text, holder->fd,
               holder->cloexec ? ", close-on-exec" : "");
    }
    if (inode->unseen_handles)
        printf("  %s with no visible holder: %sanother user's process, or in flight on a socket\n",
               format_count(inode->unseen_handles, "handle").text, first);
    else if (inode->holder_count == 0)
        printf(
            "  no visible holder: %sanother user's process, a bound socket, or the kernel itself\n",
            first);
}

static void print_locks(const struct snapshot_lock *locks, size_t count, const char *relation)
{
    for (size_t i = 0; i < count; i++)
        printf("  %s, %s %s\n", event_lock_text(&locks[i].span).text, relation,
               format_process(&locks[i].process).text);
}

static void print_what_frees(const struct snapshot_inode *inode)
{
    const char *joint = "";

    printf("  %s when ", inode->nlink ? "the hidden name goes" : "freed");
    for (size_t kind = 0; kind < sizeof(kinds) / sizeof(kinds[0]); kind++) {
        int64_t count = 0;

        for (size_t i = 0; i < inode->holder_count; i++)
            count += inode->holders[i].kind == kind;
        if (count == 0)
            continue;
        printf("%s%s %s", joint, format_count(count, kinds[kind].noun).text,
               count == 1 ? kinds[kind].one_ends : kinds[kind].many_end);
        joint = " and ";
    }
    if (!*joint || inode->unseen_handles)
        printf("%swhoever cannot be seen lets go", joint);
    putchar('\n');
}

static void print_inode(const struct snapshot_inode *inode, const struct snapshot *snapshot)
{
    printf("\n%s%s%s: inode %" PRIu64 ", %s%s%s, %s\n", colour(COLOUR_BOLD),
           format_path(inode->path).text, colour(COLOUR_PLAIN), inode->key.ino,
           colour(inode->nlink ? COLOUR_PLAIN : COLOUR_YELLOW), event_state_name(inode->state),
           colour(COLOUR_PLAIN), format_counts(inode).text);
    if (inode->unlinked)
        print_removal(*inode->path ? "unlinked" : "made with O_TMPFILE", &inode->unlinker,
                      inode->unlink_time);
    for (size_t i = 0; i < inode->hidden_count; i++) {
        const struct snapshot_hidden_name *name = &inode->hidden[i];

        print_removal(format_string("%s is hidden as %s: it was open when removed",
                                    format_path(name->old_path).text,
                                    format_path(text_last_name(name->path)).text)
                          .text,
                      &name->remover, name->time);
    }
    if (!*snapshot->mountpoint) {
        puts("  freed at the next mount");
        return;
    }
    print_holders(inode, snapshot->skipped_count > 0);
    print_locks(inode->locks, inode->lock_count, "held by");
    print_locks(inode->waiters, inode->waiter_count, "awaited by");
    if (inode->nlink == 0 || inode->hidden_count)
        print_what_frees(inode);
}

void listing_print(const struct snapshot *snapshot)
{
    if (*snapshot->mountpoint)
        printf("%s: %s in %s%s\n", format_escaped(snapshot->mountpoint).text,
               text_bytes(snapshot->size_bytes).text,
               *snapshot->image ? format_escaped(snapshot->image).text : "memory",
               snapshot->nfs ? ", with the semantics of NFS" : "");
    else
        printf("%s: an image of format version %" PRId64 ", not mounted; %s\n",
               format_escaped(snapshot->image).text, snapshot->version,
               snapshot->problem_count ? "it is damaged:" : "its counts agree");
    for (size_t i = 0; i < snapshot->problem_count; i++) {
        fputs("  ", stdout);
        text_print(stdout, snapshot->problems[i]);
        putchar('\n');
    }
    if (*snapshot->store_error)
        printf("%s%s%s\n", colour(COLOUR_RED), format_store_error(snapshot).text,
               colour(COLOUR_PLAIN));
    puts(format_space(snapshot).text);
    if (snapshot->skipped_count)
        printf("%s%s%s\n", colour(COLOUR_YELLOW), format_skipped(snapshot).text,
               colour(COLOUR_PLAIN));
    if (snapshot->inode_count == 0)
        puts(*snapshot->mountpoint ? "Nothing is open, locked or nameless."
                                   : "No orphan is waiting.");
    for (size_t i = 0; i < snapshot->inode_count; i++)
        print_inode(&snapshot->inodes[i], snapshot);
}

void listing_print_holders(FILE *out, const struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->holder_count; i++) {
        const struct holder *holder = &snapshot->holders[i];
        const struct snapshot_inode *inode = snapshot_find(snapshot, holder->inode);

        fprintf(out, "  %s %s", format_process(&holder->process).text,
                holder->kind == HOLDER_CWD ? "working directory" : format_holder(holder).text);
        if (inode || holder->inode.ino == ROOT_INO)
            fprintf(out, ": %s", inode ? format_path(inode->path).text : ".");
        else if (holder->inode.ino)
            fprintf(out, ": inode %" PRIu64, holder->inode.ino);
        fputc('\n', out);
    }
}
