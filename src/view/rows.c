#include "view/rows.h"

#include "base/memory.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#define DESCRIPTION_COLUMNS_MIN 12
#define HIDDEN_NAME_LINES 3

struct row *rows_build(const struct graph *graph, size_t *count)
{
    struct row *rows = must_array(HIDDEN_NAME_LINES * graph->node_count, sizeof(*rows));
    const struct node *inode = NULL;
    size_t left = 0, right = 0, start = 0;

    for (const struct node *node = graph->nodes; node < graph->nodes + graph->node_count; node++) {
        if (node->kind == NODE_INODE) {
            inode = node;
            start = left = right = MAX(left, right);
        } else if (node_is_name(node)) {
            for (size_t line = 0; line < (node->hidden ? HIDDEN_NAME_LINES : 1); line++, right++)
                rows[right] = (struct row){inode, rows[right].holder, node, line, right == start};
        } else if (node->kind != NODE_DESCRIPTION) {
            rows[left] = (struct row){.inode = inode, .holder = node, .first = left == start};
            left++;
        }
    }
    *count = MAX(left, right);
    return rows;
}

const struct node *row_middle(const struct row *row)
{
    return row->holder->target->kind == NODE_DESCRIPTION ? row->holder->target : row->holder;
}

struct string row_process(const struct row *row)
{
    const struct process *process =
        row->holder && row->holder->holder ? &row->holder->holder->process : NULL;

    if (process && process->tid)
        return format_string("%s[%d/%d]", format_escaped(process->comm).text, process->pid,
                             process->tid);
    return process ? format_process(process)
                   : format_string("%s", row->holder ? "none visible" : "");
}

struct string row_holder(const struct row *row)
{
    if (row->holder && row->holder->holder)
        return format_holder(row->holder->holder);
    return format_string("%s", row->holder ? "?" : "");
}

struct string row_description(const struct row *row, enum brevity brevity)
{
    const struct node *node = row->holder ? row_middle(row) : NULL;

    if (!node || node->kind == NODE_HOLDER)
        return (struct string){""};
    if (node->kind == NODE_UNSEEN)
        return node->inode->unseen_handles ? format_count(node->inode->unseen_handles, "handle")
                                           : format_string("no handle");

    const struct description *description = &node->holder->description;
    struct string text = node_description(node);
    bool known = description->id != DESCRIPTION_UNKNOWN;

    if (brevity == BREVITY_NONE)
        return format_string("%s, %s", text.text,
                             known ? format_count((int64_t)node->arrows, "ref").text : "? refs");
    if (node_has_offset(node))
        text = format_string("%s", text_open_flags(description->flags).text);
    /* Of the flags, only the access mode is kept. */
    if (strchr(text.text, ','))
        text =
            format_string("%.*s%s", (int)strcspn(text.text, ","), text.text, text_sign("…", "~"));
    if (node_has_offset(node))
        text = format_string("%s @%s", text.text, text_bytes(description->offset).text);
    return format_string("%s %s%s", text.text, text_sign("×", "x"),
                         known ? text_label("%zu", node->arrows).text : "?");
}

struct string row_inode(const struct row *row, enum brevity brevity)
{
    const struct snapshot_inode *inode = row->inode->inode;
    struct string text = node_anonymous_title(row->inode);

    if (*text.text)
        return text;
    text = inode->key.device == DEVICE_MADE_UP ? format_string("?")
                                               : format_string("%" PRIu64, inode->key.ino);
    if (inode->type && !S_ISREG(inode->type) && inode->nlink > 0)
        return format_string("%s %s", text.text, snapshot_type_name(inode));
    if (brevity < BREVITY_NO_STATE)
        text = format_string("%s %s", text.text,
                             inode->hidden_count                 ? "hidden"
                             : inode->nlink && inode->lock_count ? "locked"
                                                                 : event_state_name(inode->state));
    if (brevity < BREVITY_NO_COUNTS)
        text = format_string(
            "%s %s/%" PRId64, text.text,
            inode->nlink == NUMBER_UNKNOWN ? "?" : text_label("%" PRId64, inode->nlink).text,
            inode->opens);
    return format_string("%s %s", text.text,
                         inode->bytes == NUMBER_UNKNOWN ? "? B" : text_bytes(inode->bytes).text);
}

/* The end of a path says the most. */
static struct string cut_start(const char *lead, const char *text, int columns)
{
    const char *rest = text;
    wchar_t character;
    int excess = text_width(lead) + text_width(text) - columns;

    if (excess <= 0)
        return format_string("%s%s", lead, text);
    for (size_t length; excess >= 0 && *rest && (length = text_decode(rest, &character));
         rest += length)
        excess -= wcwidth(character);
    return format_string("%s%s%s", lead, text_sign("…", "~"), rest);
}

struct string row_name(const struct row *row, int columns)
{
    const struct snapshot_inode *inode = row->inode->inode;
    const struct node *name = row->name;

    if (!name && row->holder && row->holder->stuck_reader)
        return format_string("no EOF: %s",
                             format_process(&row->holder->stuck_reader->process).text);
    if (!name && row->first && inode->address)
        return format_escaped(inode->address);
    if (!name && row->first && inode->nlink == 0 && *inode->path &&
        !*node_anonymous_title(row->inode).text)
        return cut_start("was ", format_path(inode->path).text, columns);
    if (!name)
        return (struct string){""};
    if (name->kind == NODE_UNKNOWN_NAMES)
        return node_unknown_names(name);
    if (row->name_line == 0 && name->hidden) /* its start is what makes it known */
        return format_path(text_width(format_path(name->path).text) <= columns
                               ? name->path
                               : text_last_name(name->path));
    if (row->name_line == 0)
        return cut_start("", format_path(name->path).text, columns);
    if (row->name_line == 1)
        return cut_start("was ", format_path(name->hidden->old_path).text, columns);

    struct string remover = format_process(&name->hidden->remover);
    struct string text = format_string("removed by %s", remover.text);
    return text_width(text.text) <= columns ? text : format_string("by %s", remover.text);
}

/* Gives the columns that are left for names, less those that they want. */
static int measure(struct layout *layout, const struct row *rows, size_t count, int columns)
{
    int names = (int)strlen("NAMES");

    layout->processes = (int)strlen("none visible ?");
    layout->descriptions = DESCRIPTION_COLUMNS_MIN;
    layout->inodes =
        (int)strlen(layout->brevity < BREVITY_NO_COUNTS ? "INODES links/opens" : "INODES");
    for (const struct row *row = rows; row < rows + count; row++) {
        int process = text_width(row_process(row).text) + 1 + text_width(row_holder(row).text);
        int description = text_width(row_description(row, layout->brevity).text);
        int inode = text_width(row_inode(row, layout->brevity).text);
        int name = text_width(row_name(row, INT_MAX).text);

        layout->processes = MAX(layout->processes, process);
        layout->descriptions = MAX(layout->descriptions, description);
        layout->inodes = MAX(layout->inodes, inode);
        names = MAX(names, name);
    }
    layout->processes = MIN(layout->processes, columns * 3 / 10);
    if (layout->brevity != BREVITY_NONE)
        layout->descriptions = MIN(layout->descriptions, columns / 4);
    return columns - 3 * JOINT_COLUMNS - layout->processes - layout->descriptions - layout->inodes -
           MIN(names, columns / 5);
}

struct layout rows_lay_out(const struct row *rows, size_t count, int columns)
{
    struct layout layout = {BREVITY_NONE, 0, 0, 0};

    while (measure(&layout, rows, count, columns) < 0 && layout.brevity < BREVITY_NO_STATE)
        layout.brevity++;
    return layout;
}
