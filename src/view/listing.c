#include "view/listing.h"

#include "view/colour.h"
#include "view/format.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const struct {
    const char *relation; /* to the process */
    const char *noun;
    const char *one_ends;
    const char *many_end;
} kinds[] = {
    [HOLDER_FD] = {NULL, "descriptor", "is closed", "are closed"},
    [HOLDER_MAP] = {"mapped by", "mapping", "is unmapped", "are unmapped"},
    [HOLDER_EXE] = {"being run by", "program", "ends", "end"},
    [HOLDER_CWD] = {"the working directory of", "holder", "changes directory", "change directory"},
    [HOLDER_ROOT] = {"the root directory of", "chrooted process", "ends", "end"},
    [HOLDER_IO_URING] = {"registered, going by its path, with an io_uring of", "ring", "drops it",
                         "drop it"},
    [HOLDER_MOUNT] = {NULL, "bind mount", "is unmounted", "are unmounted"},
    [HOLDER_LOOP] = {"the file behind the loop device", "loop device", "is detached",
                     "are detached"},
};

static void print_removal(const char *what, const struct process *process, double time)
{
    char when[32] = "";
    struct tm local;

    if (localtime_r(&(time_t){(time_t)time}, &local))
        strftime(when, sizeof(when), "%F %T", &local);
    printf("  %s by %s at %s\n", what, format_process(process).text, when);
}

/* What could hold a file that no holder in sight accounts for. */
static struct string list_suspects(const struct snapshot *snapshot, bool opened)
{
    return format_string("%s%s%s", snapshot->skipped_count ? "a skipped process, " : "",
                         snapshot->unreadable ? "a process that may not be looked into, " : "",
                         !opened ? "a bound socket, or the kernel itself"
                         : snapshot->hint_count
                             ? "in flight on a socket (see the hint), or the kernel itself"
                             : "the kernel itself, or a process outside this pid namespace");
}

static void print_holders(const struct snapshot_inode *inode, const struct snapshot *snapshot)
{
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];
        struct string process = format_process(&holder->process);

        if (holder->kind == HOLDER_MOUNT) {
            printf("  bind-mounted on %s%s%s%s\n", format_escaped(holder->mount_point).text,
                   holder->process.pid ? " for " : "", holder->process.pid ? process.text : "",
                   format_whereabouts(holder).text);
            continue;
        }
        if (holder->kind != HOLDER_FD) {
            printf("  %s %s%s\n", kinds[holder->kind].relation, process.text,
                   format_whereabouts(holder).text);
            continue;
        }
        if (i == 0 || !holder_shares(holder, holder - 1))
            printf("  description (%s)%s\n", format_description(&holder->description).text,
                   holder->description.id == DESCRIPTION_UNKNOWN
                       ? ", perhaps shared: kcmp() would not say"
                       : "");
        printf("    %s fd %d%s%s\n", process.text, holder->fd,
               holder->cloexec ? ", close-on-exec" : "", format_whereabouts(holder).text);
    }
    if (inode->unseen_handles)
        printf("  %s with no visible holder: %s\n",
               format_count(inode->unseen_handles, "handle").text,
               list_suspects(snapshot, true).text);
    else if (inode->holder_count == 0 && inode->named && inode->nlink)
        printf("  no descriptor or mapping of it is in sight%s\n",
               S_ISSOCK(inode->type)  ? "; a listener has none"
               : S_ISBLK(inode->type) ? "; a mount needs none"
                                      : "");
    else if (inode->holder_count == 0)
        printf("  no visible holder: %s\n", list_suspects(snapshot, false).text);
}

static bool is_same_lock(const struct lock_span *a, const struct lock_span *b)
{
    return a->exclusive && b->exclusive && a->family == b->family && a->start == b->start &&
           a->end == b->end;
}

/* One that is exclusive has several holders if they share its open file description. */
void listing_print_locks(const struct snapshot_inode *inode, const char *indent)
{
    for (size_t i = 0; i < inode->lock_count; i++) {
        const struct snapshot_lock *lock = &inode->locks[i];

        if (i > 0 && is_same_lock(&lock->span, &lock[-1].span))
            printf("%s  and, through the same open file, by %s\n", indent,
                   format_process(&lock->process).text);
        else if (lock->process.pid && !*lock->process.comm)
            printf("%s%s, taken by process %d, which has gone; its holder is not in sight\n",
                   indent, event_lock_text(&lock->span).text, lock->process.pid);
        else
            printf("%s%s, held by %s\n", indent, event_lock_text(&lock->span).text,
                   format_process(&lock->process).text);
    }
    for (size_t i = 0; i < inode->waiter_count; i++)
        printf("%s%s, awaited by %s\n", indent, event_lock_text(&inode->waiters[i].span).text,
               format_process(&inode->waiters[i].process).text);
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

void listing_print_inode(const struct snapshot_inode *inode, const struct snapshot *snapshot)
{
    printf("\n%s%s%s: inode %s, %s%s%s, %s\n", colour(COLOUR_BOLD), format_path(inode->path).text,
           colour(COLOUR_PLAIN),
           inode->key.device == DEVICE_MADE_UP ? "unknown"
                                               : text_label("%" PRIu64, inode->key.ino).text,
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
    if (snapshot->version) {
        puts("  freed at the next mount");
        return;
    }
    if (inode->nlink == 0 && inode->bytes == NUMBER_UNKNOWN && inode->holder_count &&
        inode->holders->kind != HOLDER_FD)
        puts("  this name was deleted; whether the file has another cannot be seen");
    print_holders(inode, snapshot);
    listing_print_locks(inode, "  ");
    if (inode->nlink == 0 || inode->hidden_count)
        print_what_frees(inode);
}

void listing_print_hints(const struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->hint_count; i++)
        printf("%sA hint: %s in flight to %s fd %d, a socket. The kernel does not say of which "
               "file.\n",
               i ? "" : "\n",
               format_string("%s %s", format_count(snapshot->hints[i].count, "descriptor").text,
                             snapshot->hints[i].count == 1 ? "is" : "are")
                   .text,
               format_process(&snapshot->hints[i].process).text, snapshot->hints[i].fd);
    if (snapshot->hint_count)
        puts("Such a file is held until that process reads or closes the socket.");
    if (snapshot->unreadable)
        printf("\n%" PRId64 " process%s could not be looked into%s.\n", snapshot->unreadable,
               snapshot->unreadable == 1 ? "" : "es",
               geteuid() == 0 ? "" : "; root would see more");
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
        listing_print_inode(&snapshot->inodes[i], snapshot);
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        if (snapshot->inodes[i].unseen_handles) {
            listing_print_hints(snapshot);
            break;
        }
    }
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
