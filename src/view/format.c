#include "view/format.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#define NAME_BYTES_SHOWN 200
#define SKIPPED_SHOWN 8

struct string format_string(const char *format, ...)
{
    struct string result;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(result.text, sizeof(result.text), format, arguments);
    va_end(arguments);
    return result;
}

struct string format_count(int64_t count, const char *noun)
{
    return format_string("%" PRId64 " %s%s", count, noun, count == 1 ? "" : "s");
}

struct string format_escaped(const char *text)
{
    size_t length = strlen(text);
    const char *shown = length > NAME_BYTES_SHOWN ? text + length - NAME_BYTES_SHOWN : text;
    struct string result = {"..."};
    size_t lead = shown == text ? 0 : strlen(result.text);

    while (lead && (*shown & 0xc0) == 0x80)
        shown++;
    text_escape_into(result.text + lead, sizeof(result.text) - lead, shown);
    return result;
}

struct string format_path(const char *path)
{
    return format_escaped(*path ? path : "(no name)");
}

struct string format_process(const struct process *process)
{
    if (!process->pid)
        return *process->comm ? format_escaped(process->comm) : format_string("an unknown process");
    return format_string("%s[%d]", format_escaped(process->comm).text, process->pid);
}

struct string format_holder(const struct holder *holder)
{
    static const char *const nouns[] = {
        [HOLDER_MAP] = "mapping", [HOLDER_EXE] = "program",       [HOLDER_CWD] = "cwd",
        [HOLDER_ROOT] = "root",   [HOLDER_IO_URING] = "io_uring", [HOLDER_MOUNT] = "mount",
        [HOLDER_LOOP] = "loop"};

    if (*holder->label)
        return format_string("fd %d (%s)", holder->fd, format_escaped(holder->label).text);
    return holder->kind == HOLDER_FD ? format_string("fd %d", holder->fd)
                                     : format_string("%s", nouns[holder->kind]);
}

struct string format_whereabouts(const struct holder *holder)
{
    return format_string(
        "%s%s%s%s",
        holder->process.tid ? text_label(", in thread %d", holder->process.tid).text : "",
        *holder->group ? ", in " : "", format_escaped(holder->group).text,
        holder->other_namespace ? ", in another mount namespace" : "");
}

struct string format_description(const struct description *description)
{
    if (description->flags & O_PATH)
        return format_string("O_PATH");
    return format_string("%s, offset %" PRId64, text_open_flags(description->flags).text,
                         description->offset);
}

struct string format_state(const struct snapshot_inode *inode)
{
    if (inode->key.device == DEVICE_MADE_UP)
        return format_string("inode unknown, %s", event_state_name(inode->state));
    if (inode->hidden_count)
        return format_string("inode %" PRIu64 ", hidden, was %s", inode->key.ino,
                             format_path(inode->hidden->old_path).text);
    return format_string("inode %" PRIu64 ", %s", inode->key.ino, event_state_name(inode->state));
}

struct string format_space_taken(const struct snapshot_inode *inode)
{
    if (inode->bytes != NUMBER_UNKNOWN)
        return format_string("%s", text_bytes(inode->bytes).text);
    return inode->size == NUMBER_UNKNOWN
               ? format_string("size unknown")
               : format_string("%s long, space unknown", text_bytes(inode->size).text);
}

struct string format_counts(const struct snapshot_inode *inode)
{
    return format_string("%s, %s, %s",
                         inode->nlink == NUMBER_UNKNOWN ? "links unknown"
                                                        : format_count(inode->nlink, "link").text,
                         format_count(inode->opens, "open").text, format_space_taken(inode).text);
}

struct string format_space(const struct snapshot *snapshot)
{
    if (snapshot->used_bytes == NUMBER_UNKNOWN)
        return format_string("%s", "");
    /* Another filesystem spends space of its own, so the rest is not what du finds. */
    if (snapshot->filesystem_count)
        return format_string("df %s, of which %s in %s", text_bytes(snapshot->used_bytes).text,
                             text_bytes(snapshot->orphan_bytes).text,
                             format_count(snapshot->nameless_inodes, "deleted file").text);
    return format_string("df %s = du %s + %s in %s", text_bytes(snapshot->used_bytes).text,
                         text_bytes(snapshot->used_bytes - snapshot->orphan_bytes).text,
                         text_bytes(snapshot->orphan_bytes).text,
                         format_count(snapshot->nameless_inodes, "nameless inode").text);
}

struct string format_store_error(const struct snapshot *snapshot)
{
    struct string escaped;

    text_escape_into(escaped.text, sizeof(escaped.text), snapshot->store_error);
    return *escaped.text ? format_string("NOT STORED: %s", escaped.text) : escaped;
}

struct string format_skipped(const struct snapshot *snapshot)
{
    size_t count = snapshot->skipped_count;
    struct string text = format_string("Skipped %zu process%s stuck in exec or on a mount", count,
                                       count == 1 ? "" : "es");

    for (size_t i = 0; i < count && i < SKIPPED_SHOWN; i++)
        text = format_string("%s%s %s", text.text, i ? "," : ":",
                             format_process(&snapshot->skipped[i]).text);
    return count > SKIPPED_SHOWN
               ? format_string("%s and %zu more", text.text, count - SKIPPED_SHOWN)
               : text;
}
