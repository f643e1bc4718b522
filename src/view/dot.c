#include "view/dot.h"

#include "view/graph.h"

#include <inttypes.h>
#include <string.h>

#define TABLE "<<table border=\"0\" cellborder=\"1\" cellspacing=\"0\" cellpadding=\"6\">"
#define END_TABLE "</table>>];\n"

/* Graphviz reads \N and the like even in an HTML label, before it reads the entities. */
static void print_escaped(const char *text)
{
    for (; *text; text++) {
        if (strchr("&<>\"'[]", *text))
            printf("&#%d;", *text);
        else if (*text == '\\')
            fputs("\\\\", stdout);
        else
            putchar(*text);
    }
}

static void print_row(const char *attributes, const char *text)
{
    printf("<tr><td %s>", attributes);
    print_escaped(text);
    fputs("</td></tr>", stdout);
}

static struct string filled(const char *colour)
{
    return format_string("bgcolor=\"%s\"", colour);
}

static const char *colour_of(const struct node *node)
{
    if (node->stuck_reader)
        return "#f9c9c4";
    if (node->kind == NODE_DESCRIPTION)
        return "#f2f2f2";
    if (node->kind == NODE_INODE)
        return node->inode->state == STATE_LINKED && !node->inode->hidden_count ? "#dcefd9"
                                                                                : "#fde3b0";
    return node->hidden ? "#fde3b0" : "#ffffff";
}

/* Its number; and its device, unless that is the first inode's. */
static struct label number_of(const struct snapshot_inode *inode, const struct snapshot *snapshot)
{
    return inode->key.device == snapshot->inodes->key.device
               ? text_label("%" PRIu64, inode->key.ino)
               : text_label("%" PRIu64 "_%ju", inode->key.ino, (uintmax_t)inode->key.device);
}

static struct label table_of(const struct node *node)
{
    const struct process *process = &node->holder->process;

    if (node->holder->kind == HOLDER_LOOP) /* our own words, such as "loop0" */
        return text_label("%s", process->comm);
    return process->tid ? text_label("process%d_%d", process->pid, process->tid)
                        : text_label("process%d", process->pid);
}

/* A holder's name is that of its row in its table. */
static struct string name_of(const struct node *node, const struct snapshot *snapshot)
{
    const struct holder *holder = node->holder;
    size_t index = node->inode - snapshot->inodes;

    if (node->kind == NODE_HOLDER && holder->kind == HOLDER_FD)
        return format_string("fd%d", holder->fd);
    if (node->kind == NODE_HOLDER) {
        struct string name = format_string("%s%s", holder_kind_name(holder->kind),
                                           number_of(node->inode, snapshot).text);

        /* Several rings can have one file. */
        return holder->kind == HOLDER_IO_URING ? format_string("%s_n%zu", name.text, node->position)
                                               : name;
    }
    if (node->kind == NODE_DESCRIPTION)
        return format_string("description%zu_%td", index, holder - node->inode->holders);
    if (node_is_name(node))
        return format_string("name%zu_%zu", index, node->position);
    return node->kind == NODE_UNSEEN
               ? format_string("unseen%zu", index)
               : format_string("inode%s", number_of(node->inode, snapshot).text);
}

static void print_tables(const struct graph *graph, const struct snapshot *snapshot)
{
    puts("  subgraph cluster_processes {\n    label=\"descriptor tables\";");
    for (size_t i = 0; i < graph->holder_count; i++) {
        const struct node *node = graph->tables[i];
        struct lines lines = node_lines(node, true);

        if (i == 0 || !node_shares_table(graph->tables[i - 1], node)) {
            printf("    %s [label=" TABLE, table_of(node).text);
            print_row(filled("#dbe9f6").text, lines.items[0]);
        }
        print_row(format_string("port=\"%s\" %s", name_of(node, snapshot).text,
                                filled(colour_of(node)).text)
                      .text,
                  lines.items[1]);
        if (i + 1 == graph->holder_count || !node_shares_table(graph->tables[i + 1], node))
            fputs(END_TABLE, stdout);
        lines_clear(&lines);
    }
    puts("  }");
}

static void print_box(const struct node *node, const struct snapshot *snapshot)
{
    struct lines lines = node_lines(node, true);
    bool unknown = node->kind == NODE_UNSEEN || node->kind == NODE_UNKNOWN_NAMES;

    if (lines.count == 0)
        return;
    printf("    %s [%s", name_of(node, snapshot).text,
           unknown ? "shape=box, style=dashed, label=\"" : "label=" TABLE);
    for (size_t i = 0; i < lines.count; i++) {
        if (unknown) /* these have no text of a user's */
            printf("%s%s", i ? "\\n" : "", lines.items[i]);
        else
            print_row(i ? "" : filled(colour_of(node)).text, lines.items[i]);
    }
    fputs(unknown ? "\"];\n" : END_TABLE, stdout);
    lines_clear(&lines);
}

static void print_column(const struct graph *graph, const struct snapshot *snapshot,
                         const char *name, const char *heading, unsigned kinds)
{
    printf("  subgraph cluster_%s {\n    label=\"%s\";\n", name, heading);
    for (size_t i = 0; i < graph->node_count; i++)
        if (kinds & 1U << graph->nodes[i].kind)
            print_box(&graph->nodes[i], snapshot);
    puts("  }");
}

static void print_arrow(const struct node *node, const struct snapshot *snapshot)
{
    struct string from = name_of(node, snapshot);
    struct string to = name_of(node->target, snapshot);
    const char *style = node->stuck_reader ? " [color=\"#b3261e\", penwidth=2]" : "";

    if (node->kind == NODE_HOLDER)
        printf("  %s:%s:e -> %s%s;\n", table_of(node).text, from.text, to.text,
               node->target->kind == NODE_INODE ? " [style=dashed, minlen=2]" : style);
    else if (node->kind == NODE_DESCRIPTION)
        printf("  %s -> %s%s;\n", from.text, to.text, style);
    else if (node_is_name(node)) /* an edge's head is put to the right of its tail */
        printf("  %s -> %s [dir=back];\n", to.text, from.text);
    else if (node->inode->unseen_handles)
        printf("  %s:e -> %s:w;\n", from.text, to.text);
}

void dot_print(const struct snapshot *snapshot)
{
    struct graph graph = graph_build(snapshot->inodes, snapshot->inode_count);

    printf("digraph lastclose {\n"
           "  graph [rankdir=LR, ranksep=0.8, pad=0.2, fontname=Helvetica, label=\"\\n%s\"];\n"
           "  graph [style=rounded, color=\"#bbbbbb\"];\n"
           "  edge [tailport=e, headport=w];\n"
           "  node [shape=plain, fontname=Helvetica];\n",
           format_space(snapshot).text);
    if (snapshot->skipped_count) {
        fputs("  skipped [label=" TABLE, stdout);
        print_row("", format_skipped(snapshot).text);
        fputs(END_TABLE, stdout);
    }
    if (snapshot->unreadable && !snapshot->daemon_pid)
        printf("  unreadable [label=\"Processes that could not be looked into: %" PRId64 "\"];\n",
               snapshot->unreadable);
    print_tables(&graph, snapshot);
    print_column(&graph, snapshot, "descriptions", "open file descriptions",
                 1U << NODE_DESCRIPTION | 1U << NODE_UNSEEN);
    print_column(&graph, snapshot, "inodes", "inodes", 1U << NODE_INODE);
    print_column(&graph, snapshot, "names", "names", 1U << NODE_NAME | 1U << NODE_UNKNOWN_NAMES);
    for (size_t i = 0; i < graph.node_count; i++)
        if (graph.nodes[i].target)
            print_arrow(&graph.nodes[i], snapshot);
    puts("}");
    graph_free(&graph);
}
