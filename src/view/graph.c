#include "view/graph.h"

#include "base/memory.h"
#include "base/number.h"

#include <stdlib.h>

static struct node *add(struct graph *graph, enum node_kind kind, const struct holder *holder,
                        struct node *target)
{
    struct node *node = &graph->nodes[graph->node_count++];

    *node = (struct node){kind, target->inode, holder, target, target->arrows++, 0};
    if (kind != NODE_DESCRIPTION)
        graph->rows[graph->row_count++] = node;
    if (kind == NODE_HOLDER)
        graph->tables[graph->holder_count++] = node;
    return node;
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
        add(graph, NODE_HOLDER, holder, target);
    }
    if (inode->unseen_handles || inode->holder_count == 0)
        add(graph, NODE_UNSEEN, NULL, file);
}

static int by_process(const void *one, const void *other)
{
    const struct node *a = *(const struct node *const *)one,
                      *b = *(const struct node *const *)other;
    int order = ORDER(a->holder->process.pid, b->holder->process.pid)
                    ?: ORDER(a->holder->kind != HOLDER_FD, b->holder->kind != HOLDER_FD);

    return order ?: ORDER(a->holder->fd, b->holder->fd) ?: ORDER(a, b);
}

struct graph graph_build(const struct snapshot_inode *inodes, size_t count)
{
    size_t rows = count;

    for (size_t i = 0; i < count; i++)
        rows += inodes[i].holder_count;

    struct graph graph = {.nodes = must_array(2 * rows, sizeof(struct node)),
                          .rows = must_array(rows, sizeof(void *)),
                          .tables = must_array(rows, sizeof(void *))};
    for (size_t i = 0; i < count; i++)
        add_inode(&graph, &inodes[i]);
    qsort(graph.tables, graph.holder_count, sizeof(void *), by_process);
    return graph;
}

void graph_free(struct graph *graph)
{
    FREE_ALL(graph->nodes, graph->rows, graph->tables);
}
