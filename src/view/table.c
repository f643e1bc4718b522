#include "view/table.h"

#include "base/memory.h"
#include "base/number.h"
#include "view/colour.h"
#include "view/format.h"
#include "view/listing.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>

#define INDENT "         "
#define OTHERS_SHOWN 8 /* of a terminal or a socket. Every end of a pipe is shown */

struct row {
    const struct snapshot_inode *inode;
    const struct holder *holder;
};

static bool is_master(const struct holder *holder)
{
    return holder->master;
}

static bool is_slave(const struct holder *holder)
{
    return !holder->master;
}

static bool is_any(const struct holder *holder)
{
    return holder->kind == HOLDER_FD;
}

static struct string format_end(const struct holder *holder)
{
    return format_string("%s %s", format_process(&holder->process).text,
                         format_holder(holder).text);
}

static const char *waiting_text(const struct holder *holder)
{
    static const char *const texts[] = {[WAITING_UNKNOWN] = "",
                                        [WAITING_TO_READ] = ", waiting to read a pipe",
                                        [WAITING_TO_WRITE] = ", waiting to write to a full pipe",
                                        [WAITING_FOR_CHILD] = ", waiting for a child"};

    return texts[holder->waiting];
}

/* Returns how many there are. */
static size_t print_ends(const struct snapshot_inode *inode, const char *title,
                         bool (*fits)(const struct holder *), pid_t except)
{
    bool is_fifo = S_ISFIFO(inode->type);
    size_t count = 0;

    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        if (fits(holder) && holder->process.pid != except && (count++ < OTHERS_SHOWN || is_fifo))
            printf(INDENT "%s: %s%s%s\n", title, format_end(holder).text,
                   format_whereabouts(holder).text, is_fifo ? waiting_text(holder) : "");
    }
    if (count > OTHERS_SHOWN && !is_fifo)
        printf(INDENT "and %zu more\n", count - OTHERS_SHOWN);
    return count;
}

static void print_traps(const struct snapshot_inode *inode, pid_t pid)
{
    for (const struct holder *reader = inode->holders;
         reader < inode->holders + inode->holder_count; reader++) {
        if (!holder_reads(reader) || reader->waiting != WAITING_TO_READ)
            continue;
        for (const struct holder *writer = inode->holders;
             writer < inode->holders + inode->holder_count; writer++) {
            bool own = writer->process.pid == reader->process.pid;

            if (!holder_keeps_waiting(writer, reader) ||
                (reader->process.pid != pid && writer->process.pid != pid))
                continue;
            printf(INDENT "%s%s cannot see end of file until %s is closed,\n" INDENT "%s%s\n",
                   colour(COLOUR_RED), format_process(&reader->process).text,
                   format_end(writer).text,
                   own ? "which is its own write end"
                       : "a write end that its parent has kept while it waits for a child",
                   colour(COLOUR_PLAIN));
        }
    }
}

static void print_pipe(const struct row *row, bool first)
{

    size_t others = 0;

    if (holder_reads(row->holder) && print_ends(row->inode, "write end", holder_writes, 0) == 0)
        printf(INDENT
               "no write end in sight; with none, a read gives what is left, then end of file\n");
    if (holder_writes(row->holder) && print_ends(row->inode, "read end", holder_reads, 0) == 0)
        printf(INDENT "no read end in sight; with none, a write gives SIGPIPE\n");
    for (size_t i = 0; i < row->inode->holder_count && !holder_reads(row->holder); i++)
        others += holder_writes(&row->inode->holders[i]) &&
                  row->inode->holders[i].process.pid != row->holder->process.pid;
    if (others > OTHERS_SHOWN / 2)
        printf(INDENT "%zu write ends in other processes\n", others);
    else if (others)
        print_ends(row->inode, "another write end", holder_writes, row->holder->process.pid);
    if (first)
        print_traps(row->inode, row->holder->process.pid);
}

static void print_others(const struct row *row, const struct snapshot *snapshot, bool first)
{
    const struct snapshot_inode *inode = row->inode;
    const struct snapshot_inode *peer =
        inode->peer ? snapshot_find(snapshot, (struct inode_key){inode->key.device, inode->peer})
                    : NULL;
    pid_t pid = row->holder->process.pid;

    if (S_ISFIFO(inode->type)) {
        print_pipe(row, first);
    } else if (first && S_ISSOCK(inode->type)) {
        if (peer)
            print_ends(peer, "other end", is_any, 0);
        else if (inode->peer)
            puts(INDENT "other end: no visible holder");
        print_ends(inode, "also held by", is_any, pid);
    } else if (first && inode->is_terminal) {
        print_ends(inode, "master", is_master, row->holder->master ? pid : 0);
        print_ends(inode, row->holder->master ? "other end" : "also held by", is_slave,
                   row->holder->master ? 0 : pid);
    }
    if (first)
        listing_print_locks(inode, INDENT);
}

static struct string describe(const struct row *row)
{
    const struct snapshot_inode *inode = row->inode;
    struct string path = format_path(inode->path);

    if (inode->is_pipe)
        return format_string("%s, %s end", path.text,
                             holder_writes(row->holder) ? "write" : "read");
    if (inode->address)
        return format_string("%s, %s", path.text, format_escaped(inode->address).text);
    if (S_ISREG(inode->type))
        return format_string(
            "%s%s, offset %lld", path.text,
            inode->nlink ? "" : format_string(", deleted, %s", format_space_taken(inode).text).text,
            (long long)row->holder->description.offset);
    return format_string("%s%s", path.text,
                         row->holder->master ? ", master"
                         : inode->nlink      ? ""
                                             : ", deleted");
}

static int by_descriptor(const void *one, const void *other)
{
    const struct holder *a = ((const struct row *)one)->holder,
                        *b = ((const struct row *)other)->holder;

    return ORDER(a->process.tid, b->process.tid) ?: ORDER(a->fd, b->fd);
}

void table_print(const struct snapshot *snapshot, const struct process *process)
{
    struct row *rows = NULL;
    size_t count = 0;
    bool *shown = must_array(snapshot->inode_count, sizeof(*shown));

    for (size_t i = 0; i < snapshot->inode_count; i++) {
        const struct snapshot_inode *inode = &snapshot->inodes[i];

        for (size_t j = 0; j < inode->holder_count; j++)
            if (inode->holders[j].kind == HOLDER_FD &&
                inode->holders[j].process.pid == process->pid)
                *APPEND(rows, count) = (struct row){inode, &inode->holders[j]};
    }
    if (rows)
        qsort(rows, count, sizeof(*rows), by_descriptor);
    printf("%s%s%s: %s%s\n", colour(COLOUR_BOLD), format_process(process).text,
           colour(COLOUR_PLAIN),
           count ? format_count((int64_t)count, "descriptor").text : "no descriptor in sight",
           count ? waiting_text(rows->holder) : "");
    for (const struct row *row = rows; row && row < rows + count; row++) {
        const struct holder *holder = row->holder;
        bool shares = holder > row->inode->holders && holder_shares(holder, holder - 1) &&
                      holder[-1].process.pid == process->pid;

        if (holder->process.tid != (row == rows ? 0 : row[-1].holder->process.tid))
            printf("  the table of thread %d:\n", holder->process.tid);
        printf("  %4d   %-9s %s (%s%s%s)\n", holder->fd, snapshot_type_name(row->inode),
               describe(row).text, text_open_flags(holder->description.flags).text,
               holder->cloexec ? ", close-on-exec" : "",
               shares ? text_label("; a copy of %d", holder[-1].fd).text : "");
        if (!shares)
            print_others(row, snapshot, !shown[row->inode - snapshot->inodes]);
        shown[row->inode - snapshot->inodes] = true;
    }
    FREE_ALL(rows, shown);
}
