#include "view/graph.h"

#include "base/memory.h"
#include "base/number.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

bool node_is_name(const struct node *node)
{
    return node->kind == NODE_NAME || node->kind == NODE_UNKNOWN_NAMES;
}

static struct node *add(struct graph *graph, enum node_kind kind, const struct holder *holder,
                        struct node *target)
{
    struct node *node = &graph->nodes[graph->node_count++];

    *node = (struct node){.kind = kind, .inode = target->inode, .holder = holder, .target = target};
    node->position = node_is_name(node) ? target->names++ : target->arrows++;
    if (kind == NODE_HOLDER)
        graph->tables[graph->holder_count++] = node;
    return node;
}

struct string node_anonymous_title(const struct node *node)
{
    const struct snapshot_inode *inode = node->inode;

    if (inode->is_pipe ||
        (S_ISSOCK(inode->type) && inode->name_count == 0 &&
         strcmp(inode->path, text_label("socket:[%" PRIu64 "]", inode->key.ino).text) == 0))
        return format_string("%s %" PRIu64, snapshot_type_name(inode), inode->key.ino);
    return format_escaped(inode->type == 0 && *inode->path != '/' ? inode->path : "");
}

/* A directory has one name: its other links are "." and its subdirectories' "..". */
static int64_t names_in_all(const struct snapshot_inode *inode)
{
    return S_ISDIR(inode->type) ? inode->nlink > 0 : inode->nlink;
}

static bool is_hidden(const struct snapshot_inode *inode, const char *path)
{
    for (size_t i = 0; i < inode->hidden_count; i++)
        if (strcmp(inode->hidden[i].path, path) == 0)
            return true;
    return false;
}

static void add_names(struct graph *graph, struct node *file)
{
    const struct snapshot_inode *inode = file->inode;

    for (size_t i = 0; i < inode->name_count; i++)
        if (!is_hidden(inode, inode->names[i]))
            add(graph, NODE_NAME, NULL, file)->path = inode->names[i];
    for (size_t i = 0; i < inode->hidden_count; i++) {
        struct node *name = add(graph, NODE_NAME, NULL, file);

        name->hidden = &inode->hidden[i];
        name->path = name->hidden->path;
    }
    if (inode->nlink == NUMBER_UNKNOWN || (int64_t)file->names < names_in_all(inode))
        add(graph, NODE_UNKNOWN_NAMES, NULL, file);
}

static const struct holder *find_stuck_reader(const struct snapshot_inode *inode,
                                              const struct holder *writer)
{
    if (!S_ISFIFO(inode->type) || writer->waiting == WAITING_UNKNOWN)
        return NULL;
    for (size_t i = 0; i < inode->holder_count; i++)
        if (holder_keeps_waiting(writer, &inode->holders[i]))
            return &inode->holders[i];
    return NULL;
}

static void add_inode(struct graph *graph, const struct snapshot_inode *inode)
{
    struct node *file = &graph->nodes[graph->node_count++];
    struct node *target = file;

    *file = (struct node){.kind = NODE_INODE, .inode = inode};
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        if (i == 0 || !holder_shares(holder, holder - 1))
            target = holder->kind == HOLDER_FD ? add(graph, NODE_DESCRIPTION, holder, file) : file;

        const struct holder *reader = find_stuck_reader(inode, holder);
        add(graph, NODE_HOLDER, holder, target)->stuck_reader = reader;
        if (reader)
            target->stuck_reader = reader;
    }
    if (inode->unseen_handles || inode->holder_count == 0)
        add(graph, NODE_UNSEEN, NULL, file);
    if (!*node_anonymous_title(file).text)
        add_names(graph, file);
}

static int compare_tables(const struct node *a, const struct node *b)
{
    return ORDER(a->holder->process.pid, b->holder->process.pid)
               ?: ORDER(a->holder->process.tid, b->holder->process.tid)
               ?: a->holder->kind == HOLDER_LOOP ? strcmp(a->holder->process.comm, b->holder->process.comm) : 0;
}

bool node_shares_table(const struct node *one, const struct node *other)
{
    return compare_tables(one, other) == 0;
}

static int by_process(const void *one, const void *other)
{
    const struct node *a = *(const struct node *const *)one,
                      *b = *(const struct node *const *)other;
    int order =
        compare_tables(a, b) ?: ORDER(a->holder->kind != HOLDER_FD, b->holder->kind != HOLDER_FD);

    return order ?: ORDER(a->holder->fd, b->holder->fd) ?: ORDER(a, b);
}

struct graph graph_build(const struct snapshot_inode *inodes, size_t count)
{
    size_t holders = 0;
    size_t others = 3 * count; /* an inode, its unseen handles and its unknown names */

    for (size_t i = 0; i < count; i++) {
        holders += inodes[i].holder_count;
        others += inodes[i].name_count + inodes[i].hidden_count;
    }

    struct graph graph = {.nodes = must_array(2 * holders + others, sizeof(struct node)),
                          .tables = must_array(holders, sizeof(void *))};
    for (size_t i = 0; i < count; i++)
        add_inode(&graph, &inodes[i]);
    qsort(graph.tables, graph.holder_count, sizeof(void *), by_process);
    return graph;
}

void graph_free(struct graph *graph)
{
    FREE_ALL(graph->nodes, graph->tables);
}

struct string node_unknown_names(const struct node *node)
{
    if (node->inode->nlink == NUMBER_UNKNOWN)
        return format_string("names unknown");
    return format_count(names_in_all(node->inode) - (int64_t)node->position, "unknown name");
}

bool node_has_offset(const struct node *node)
{
    mode_t type = node->inode->type;

    return !(node->holder->description.flags & O_PATH) && !S_ISFIFO(type) && !S_ISSOCK(type) &&
           !S_ISCHR(type) && type != 0;
}

struct string node_description(const struct node *node)
{
    int flags = node->holder->description.flags;

    if (node_has_offset(node) || flags & O_PATH)
        return format_description(&node->holder->description);
    if (!S_ISFIFO(node->inode->type))
        return format_string("%s%s", text_open_flags(flags).text,
                             node->holder->master ? ", master" : "");
    return format_string("%s", (flags & O_ACCMODE) == O_RDONLY   ? "read end"
                               : (flags & O_ACCMODE) == O_WRONLY ? "write end"
                                                                 : "both ends");
}

static struct string name_process(const struct process *process, bool pids)
{
    return pids || !process->pid ? format_process(process) : format_escaped(process->comm);
}

static void describe_description(struct lines *lines, const struct node *node)
{
    const struct description *description = &node->holder->description;

    lines_add(lines, "%s", node_description(node).text);
    if (description->id == DESCRIPTION_UNKNOWN)
        lines_add(lines, "sharing unknown");
    else
        lines_add(lines, "%s seen", format_count((int64_t)node->arrows, "reference").text);
}

static void describe_stuck_reader(struct lines *lines, const struct node *file, bool pids)
{
    size_t holders = 0;

    for (const struct node *node = file + 1; holders < file->inode->holder_count; node++) {
        holders += node->kind == NODE_HOLDER;
        if (node->kind != NODE_HOLDER || !node->stuck_reader)
            continue;
        lines_add(lines, "%s cannot see end of file",
                  name_process(&node->stuck_reader->process, pids).text);
        lines_add(lines, "until %s closes %s", name_process(&node->holder->process, pids).text,
                  format_holder(node->holder).text);
    }
}

void node_add_remarks(struct lines *lines, const struct node *node, bool pids)
{
    const struct snapshot_inode *inode = node->inode;

    if (inode->address)
        lines_add(lines, "%s", format_escaped(inode->address).text);
    if (inode->peer)
        lines_add(lines, "other end: socket %" PRIu64, inode->peer);
    describe_stuck_reader(lines, node, pids);
    for (size_t i = 0; i < inode->lock_count; i++)
        lines_add(lines, "%s: %s", event_lock_text(&inode->locks[i].span).text,
                  name_process(&inode->locks[i].process, pids).text);
}

static void describe_inode(struct lines *lines, const struct node *node, bool pids)
{
    const struct snapshot_inode *inode = node->inode;
    struct string title = node_anonymous_title(node);

    lines_add(lines, "%s", *title.text ? title.text : format_state(inode).text);
    if (inode->nlink == 0 && *inode->path && !*title.text)
        lines_add(lines, "was called %s", format_path(inode->path).text);
    if (!*title.text)
        lines_add(lines, "%s", inode->is_terminal ? "terminal" : format_counts(inode).text);
    node_add_remarks(lines, node, pids);
}

struct lines node_lines(const struct node *node, bool pids)
{
    struct lines lines = {0};

    switch (node->kind) {
    case NODE_HOLDER:
        lines_add(&lines, "%s%s", name_process(&node->holder->process, pids).text,
                  node->holder->process.tid
                      ? text_label(", thread %d", node->holder->process.tid).text
                      : "");
        lines_add(&lines, "%s", format_holder(node->holder).text);
        break;
    case NODE_DESCRIPTION:
        describe_description(&lines, node);
        break;
    case NODE_UNSEEN:
        if (node->inode->unseen_handles) {
            lines_add(&lines, "%s with", format_count(node->inode->unseen_handles, "handle").text);
            lines_add(&lines, "no visible holder");
        }
        break;
    case NODE_INODE:
        describe_inode(&lines, node, pids);
        break;
    case NODE_NAME:
        lines_add(&lines, "%s", format_path(node->path).text);
        if (node->hidden) {
            lines_add(&lines, "was %s", format_path(node->hidden->old_path).text);
            lines_add(&lines, "removed by %s", name_process(&node->hidden->remover, pids).text);
        }
        break;
    case NODE_UNKNOWN_NAMES:
        lines_add(&lines, "%s", node_unknown_names(node).text);
        break;
    }
    return lines;
}
