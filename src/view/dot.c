#include "view/dot.h"

#include "view/format.h"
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

static void begin_table(const char *name, const char *colour, const char *title)
{
    printf("    %s [label=" TABLE, name);
    print_row(format_string("bgcolor=\"%s\"", colour).text, title);
}

/* A holder's name is that of its row in its process's table. */
static struct string name_of(const struct node *node, const struct snapshot *snapshot)
{
    const struct holder *holder = node->holder;
    size_t index = node->inode - snapshot->inodes;

    if (node->kind == NODE_HOLDER)
        return format_string("%s%" PRIu64, holder_kind_name(holder->kind),
                             holder->kind == HOLDER_FD ? (uint64_t)holder->fd : holder->inode.ino);
    if (node->kind == NODE_DESCRIPTION)
        return format_string("description%zu_%td", index, holder - node->inode->holders);
    return node->kind == NODE_UNSEEN ? format_string("unseen%zu", index)
                                     : format_string("inode%" PRIu64, node->inode->key.ino);
}

static void print_tables(const struct graph *graph, const struct snapshot *snapshot)
{
    for (size_t i = 0; i < graph->holder_count; i++) {
        const struct node *node = graph->tables[i];
        const struct process *process = &node->holder->process;

        if (i == 0 || graph->tables[i - 1]->holder->process.pid != process->pid)
            begin_table(format_string("process%d", process->pid).text, "#dbe9f6",
                        format_process(process).text);
        print_row(format_string("port=\"%s\"", name_of(node, snapshot).text).text,
                  format_holder(node->holder).text);
        if (i + 1 == graph->holder_count ||
            graph->tables[i + 1]->holder->process.pid != process->pid)
            fputs(END_TABLE, stdout);
    }
}

static void print_description(const struct node *node, const struct snapshot *snapshot)
{
    if (node->kind == NODE_DESCRIPTION) {
        begin_table(name_of(node, snapshot).text, "#f2f2f2",
                    format_description(&node->holder->description).text);
        fputs(END_TABLE, stdout);
    } else if (node->kind == NODE_UNSEEN && node->inode->unseen_handles) {
        printf("    %s [shape=box, style=dashed, label=\"%s with\\nno visible holder\"];\n",
               name_of(node, snapshot).text,
               format_count(node->inode->unseen_handles, "handle").text);
    }
}

static void print_inode(const struct node *node, const struct snapshot *snapshot)
{
    const struct snapshot_inode *inode = node->inode;

    begin_table(name_of(node, snapshot).text,
                inode->nlink && !inode->hidden_count ? "#dcefd9" : "#fde3b0",
                format_path(inode->path).text);
    print_row("", format_state(inode).text);
    print_row("", format_counts(inode).text);
    for (size_t i = 0; i < inode->lock_count; i++)
        print_row("", format_string("%s: %s", event_lock_text(&inode->locks[i].span).text,
                                    format_process(&inode->locks[i].process).text)
                          .text);
    fputs(END_TABLE, stdout);
}

static void print_arrow(const struct node *node, const struct snapshot *snapshot)
{
    struct string from = name_of(node, snapshot);
    struct string to = name_of(node->target, snapshot);

    if (node->kind == NODE_HOLDER)
        printf("  process%d:%s:e -> %s%s;\n", node->holder->process.pid, from.text, to.text,
               node->target->kind == NODE_INODE ? " [style=dashed, minlen=2]" : "");
    else if (node->kind == NODE_DESCRIPTION)
        printf("  %s -> %s;\n", from.text, to.text);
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
    puts("  subgraph cluster_processes {\n    label=\"descriptor tables\";");
    print_tables(&graph, snapshot);
    puts("  }\n  subgraph cluster_descriptions {\n    label=\"open file descriptions\";");
    for (size_t i = 0; i < graph.node_count; i++)
        print_description(&graph.nodes[i], snapshot);
    puts("  }\n  subgraph cluster_inodes {\n    label=\"inodes\";");
    for (size_t i = 0; i < graph.node_count; i++)
        if (graph.nodes[i].kind == NODE_INODE)
            print_inode(&graph.nodes[i], snapshot);
    puts("  }");
    for (size_t i = 0; i < graph.node_count; i++)
        if (graph.nodes[i].target)
            print_arrow(&graph.nodes[i], snapshot);
    puts("}");
    graph_free(&graph);
}
