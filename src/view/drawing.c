#include "view/drawing.h"

#include "base/memory.h"
#include "view/colour.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#define UNHELD_MAX 6 /* files that have only a name */
#define NAMES_SHOWN 4

/* One line's share of the first three columns. Each process's standard streams take just one. */
struct entry {
    const struct node *node;   /* a holder, or NODE_UNSEEN */
    const struct node *middle; /* its description, or itself */
    struct string who, holder, description;
};

struct widths {
    int who, holder, description;
};

static const char *dash(void)
{
    return text_sign("─", "-");
}

static bool continues(const struct entry *entry, const struct node *node)
{
    const struct holder *last = entry->node->holder;

    return last && node->holder && node->target == entry->middle &&
           node_shares_table(node, entry->node) && node->holder->fd <= 2 && !*last->label &&
           !*node->holder->label;
}

static struct entry make_entry(const struct node *node, bool pids)
{
    struct entry entry = {.node = node, .middle = node};

    if (node->kind == NODE_UNSEEN) {
        if (node->inode->unseen_handles || node->inode->state != STATE_LINKED)
            entry.holder = format_string("not visible");
        return entry;
    }

    struct lines lines = node_lines(node, pids);
    entry.who = format_string("%s", lines.items[0]);
    entry.holder = format_string("%s", lines.items[1]);
    lines_clear(&lines);
    if (node->target->kind == NODE_DESCRIPTION) {
        entry.middle = node->target;
        entry.description = node_description(entry.middle);
    }
    return entry;
}

static struct entry *list_entries(const struct graph *graph, bool pids, size_t *count)
{
    struct entry *entries = NULL;

    for (const struct node *node = graph->nodes; node < graph->nodes + graph->node_count; node++) {
        struct entry *last = *count ? &entries[*count - 1] : NULL;

        if ((node->kind != NODE_HOLDER && node->kind != NODE_UNSEEN) ||
            node->inode->state == STATE_FREED)
            continue;
        if (last && continues(last, node))
            last->holder = format_string("%s,%d", last->holder.text, node->holder->fd);
        else
            *APPEND(entries, *count) = make_entry(node, pids);
    }
    return entries;
}

static struct string list_names(const struct node *file, const struct node *end)
{
    struct string names = {""};

    for (const struct node *node = file + 1; node < end && node->kind != NODE_INODE; node++) {
        if (node_is_name(node) && node->position < NAMES_SHOWN)
            names = format_string(
                "%s%s%s", names.text, node->position ? ", " : text_sign(" <── ", " <-- "),
                node->path ? format_path(node->path).text : node_unknown_names(node).text);
        else if (node_is_name(node) && node->position == NAMES_SHOWN)
            names = format_string("%s and %zu more", names.text, file->names - NAMES_SHOWN);
    }
    return names;
}

/* The last column: the inode and its names, and then a line for each remark. */
static struct lines describe_file(const struct node *file, const struct node *end, bool pids)
{
    const struct snapshot_inode *inode = file->inode;
    struct string title = node_anonymous_title(file);
    struct string names = list_names(file, end);
    struct lines lines = {0};

    if (*title.text)
        lines_add(&lines, "%s", title.text);
    else if (inode->is_terminal || S_ISCHR(inode->type))
        lines_add(&lines, "%s%s", snapshot_type_name(inode), names.text);
    else if (inode->nlink == 0)
        lines_add(&lines, "%s%s%s", format_state(inode).text, *inode->path ? ", was " : "",
                  format_escaped(inode->path).text);
    else
        lines_add(&lines, "inode %" PRIu64 "%s%s%s", inode->key.ino,
                  S_ISREG(inode->type) ? "" : ", ",
                  S_ISREG(inode->type) ? "" : snapshot_type_name(inode), names.text);
    node_add_remarks(&lines, file, pids);
    return lines;
}

/* Where an arrow meets the others that go the same way. */
static const char *joint(bool first, bool last)
{
    return first  ? (last ? text_sign("──> ", "--> ") : text_sign("┬─> ", "+-> "))
           : last ? text_sign("┘   ", "'   ")
                  : text_sign("┤   ", "+   ");
}

static void put_filled(FILE *out, const char *text, int width, const char *filling)
{
    fprintf(out, "%s%s", text, *text ? " " : filling);
    for (int i = text_width(text); i <= width; i++)
        fputs(filling, out);
}

/* The entries are those of one inode. */
static void put_left(FILE *out, const struct entry *entries, size_t count, size_t index,
                     struct widths widths)
{
    const struct entry *entry = &entries[index];

    if (index >= count || !*entry->holder.text) {
        fprintf(out, "%*s", widths.who + widths.holder + widths.description + 14, "");
        return;
    }

    bool first = index == 0 || entries[index - 1].middle != entry->middle;
    bool last = index + 1 == count || entries[index + 1].middle != entry->middle;
    bool more = entries[count - 1].middle != entry->middle;

    put_filled(out, entry->who.text, widths.who, " ");
    put_filled(out, entry->holder.text, widths.holder, dash());
    if (entry->middle == entry->node) {
        put_filled(out, "", widths.description + 4, dash());
    } else {
        fputs(joint(first, last), out);
        put_filled(out, first ? entry->description.text : "", widths.description,
                   first ? dash() : " ");
    }
    fputs(first ? joint(index == 0, !more) : more ? text_sign("│   ", "|   ") : "    ", out);
}

static void add_line(struct drawing *drawing, const struct lines *before, char *fact, char *text)
{
    size_t length = strlen(text);
    bool known = false;

    for (size_t i = 0; i < before->count; i++)
        known |= strcmp(before->items[i], fact) == 0;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    lines_add(&drawing->facts, "%s", fact);
    lines_add(&drawing->lines, "%c %.*s", known ? ' ' : '*', (int)length, text);
    FREE_ALL(fact, text);
}

static void add_inode(struct drawing *drawing, const struct lines *before,
                      const struct entry *entries, size_t count, const struct lines *right,
                      struct widths widths)
{
    for (size_t i = 0; i < MAX(count, right->count); i++) {
        const struct entry *entry = i < count ? &entries[i] : &(struct entry){0};
        const char *remark = i < right->count ? right->items[i] : "";
        char *text = NULL;
        size_t size;
        FILE *out = must(open_memstream(&text, &size));

        put_left(out, entries, count, MIN(i, count), widths);
        fputs(remark, out);
        fclose(out);
        add_line(drawing, before,
                 must_format("%s|%s|%s|%" PRIu64 "|%s", entry->who.text, entry->holder.text,
                             entry->description.text, entries->node->inode->key.ino, remark),
                 text);
    }
}

static struct widths measure(const struct entry *entries, size_t count)
{
    struct widths widths = {0, (int)strlen("descriptors") - 2, (int)strlen("descriptions")};

    for (const struct entry *entry = entries; count-- > 0; entry++) {
        widths.who = MAX(widths.who, text_width(entry->who.text));
        widths.holder = MAX(widths.holder, text_width(entry->holder.text));
        widths.description = MAX(widths.description, text_width(entry->description.text));
    }
    return widths;
}

bool drawing_update(struct drawing *drawing, const struct graph *graph, bool pids)
{
    struct lines before = drawing->facts;
    size_t count = 0, unheld = 0;
    struct entry *entries = list_entries(graph, pids, &count);
    struct widths widths = measure(entries, count);

    drawing->facts = (struct lines){0};
    lines_clear(&drawing->lines);
    lines_add(&drawing->lines, "  %-*s%-*s%s", widths.who + widths.holder + 8, "descriptors",
              widths.description + 6, "descriptions", "inodes and names");
    for (size_t start = 0, end = 0; start < count; start = end) {
        const struct node *file = entries[start].middle->target;

        while (end < count && entries[end].middle->target == file)
            end++;
        if (!*entries[start].holder.text && ++unheld > UNHELD_MAX)
            continue;

        struct lines right = describe_file(file, graph->nodes + graph->node_count, pids);
        add_inode(drawing, &before, entries + start, end - start, &right, widths);
        lines_clear(&right);
    }
    if (unheld > UNHELD_MAX)
        lines_add(&drawing->lines, "%*sand more that nobody holds",
                  widths.who + widths.holder + widths.description + 16, "");

    bool changed = before.count != drawing->facts.count;
    for (size_t i = 0; i < drawing->lines.count; i++)
        changed |= *drawing->lines.items[i] == '*';
    lines_clear(&before);
    free(entries);
    return changed;
}

void drawing_print(FILE *out, const struct drawing *drawing, int indent)
{
    for (size_t i = 0; i < drawing->lines.count && drawing->facts.count; i++) {
        const char *line = drawing->lines.items[i];

        fprintf(out, "%*s%s%s%s\n", indent, "",
                colour(i == 0         ? COLOUR_DIM
                       : *line == '*' ? COLOUR_BOLD
                                      : COLOUR_PLAIN),
                line, colour(COLOUR_PLAIN));
    }
}

void drawing_clear(struct drawing *drawing)
{
    lines_clear(&drawing->lines);
    lines_clear(&drawing->facts);
}
