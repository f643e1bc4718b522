#include "view/dot.h"

#include "base/json.h"
#include "base/memory.h"
#include "view/phrases.h"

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

static void begin_column(const char *name, const char *label)
{
    printf("  subgraph cluster_%s {\n    label=\"%s\";\n", name, label);
}

/* A holder's row in its process's table. */
static struct phrase port_of(const json_t *holder, const json_t *inode)
{
    return phrase("%s%" PRId64, json_get_word(holder, "kind"),
                  holder_is(holder, "fd") ? json_get_number(holder, "fd")
                                          : json_get_number(inode, "ino"));
}

/* {PID: {"process": holder, "rows": [{"order", "port", "label"}, ...]}}, descriptors first. */
static json_t *gather_processes(const json_t *inodes)
{
    json_t *processes = must(json_object());
    json_t *inode, *holder;
    size_t i, j;

    json_array_foreach(inodes, i, inode) {
        json_array_foreach(json_object_get(inode, "holders"), j, holder) {
            struct phrase pid = phrase("%" PRId64, json_get_number(holder, "pid"));
            json_int_t order = holder_is(holder, "fd") ? json_get_number(holder, "fd") : INT32_MAX;

            if (!json_object_get(processes, pid.text))
                json_object_set_new(processes, pid.text,
                                    json_pack("{sO s[]}", "process", holder, "rows"));

            json_t *rows = json_object_get(json_object_get(processes, pid.text), "rows");
            size_t place = json_array_size(rows);
            while (place > 0 && json_get_number(json_array_get(rows, place - 1), "order") > order)
                place--;
            json_array_insert_new(rows, place,
                                  json_pack("{sI ss ss}", "order", order, "port",
                                            port_of(holder, inode).text, "label",
                                            phrase_reference(holder).text));
        }
    }
    return processes;
}

static void print_processes(const json_t *inodes)
{
    json_t *processes = gather_processes(inodes);
    const json_t *process, *row;
    const char *pid;
    size_t i;

    begin_column("processes", "descriptor tables");
    json_object_foreach(processes, pid, process) {
        printf("    process%s [label=" TABLE, pid);
        print_row("bgcolor=\"#dbe9f6\"", phrase_process(json_object_get(process, "process")).text);
        json_array_foreach(json_object_get(process, "rows"), i, row)
            print_row(phrase("port=\"%s\"", json_get_word(row, "port")).text,
                      json_get_word(row, "label"));
        fputs(END_TABLE, stdout);
    }
    puts("  }");
    json_decref(processes);
}

/* Calls back for each holder. A description is named after the first holder that shares it. */
static void each_holder(const json_t *inodes,
                        void (*visit)(const json_t *inode, const json_t *holder,
                                      const char *description, bool first))
{
    const json_t *inode, *holder;
    struct phrase description;
    size_t i, j;

    json_array_foreach(inodes, i, inode) {
        const json_t *holders = json_object_get(inode, "holders");

        json_array_foreach(holders, j, holder) {
            bool first = j == 0 || !holders_share(holder, json_array_get(holders, j - 1));

            if (first)
                description = phrase("description%zu_%zu", i, j);
            visit(inode, holder, description.text, first);
        }
    }
}

static void print_description(const json_t *inode, const json_t *holder, const char *description,
                              bool first)
{
    (void)inode;
    if (!first || !holder_is(holder, "fd"))
        return;
    printf("    %s [label=" TABLE, description);
    print_row("bgcolor=\"#f2f2f2\"", phrase_description(holder).text);
    fputs(END_TABLE, stdout);
}

static void print_descriptions(const json_t *inodes)
{
    const json_t *inode;
    size_t i;

    begin_column("descriptions", "open file descriptions");
    each_holder(inodes, print_description);
    json_array_foreach(inodes, i, inode)
        if (json_get_number(inode, "unseen_handles"))
            printf(
                "    unseen%zu [shape=box, style=dashed, label=\"%s with\\nno visible holder\"];\n",
                i, phrase_count(json_get_number(inode, "unseen_handles"), "handle").text);
    puts("  }");
}

static void print_inodes(const json_t *inodes)
{
    const json_t *inode, *lock;
    size_t i, j;

    begin_column("inodes", "inodes");
    json_array_foreach(inodes, i, inode) {
        int64_t ino = json_get_number(inode, "ino");

        printf("    inode%" PRId64 " [label=" TABLE, ino);
        print_row(json_get_number(inode, "nlink") ? "bgcolor=\"#dcefd9\"" : "bgcolor=\"#fde3b0\"",
                  phrase_name(inode).text);
        print_row("", phrase("inode %" PRId64 ", %s", ino, phrase_text(inode, "state").text).text);
        print_row("", phrase_counts(inode).text);
        json_array_foreach(json_object_get(inode, "locks"), j, lock)
            print_row("", phrase("%s: %s", phrase_lock(lock).text, phrase_process(lock).text).text);
        fputs(END_TABLE, stdout);
    }
    puts("  }");
    json_array_foreach(inodes, i, inode)
        if (json_get_number(inode, "unseen_handles"))
            printf("  unseen%zu:e -> inode%" PRId64 ":w;\n", i, json_get_number(inode, "ino"));
}

static void print_arrows(const json_t *inode, const json_t *holder, const char *description,
                         bool first)
{
    int64_t ino = json_get_number(inode, "ino");

    printf("  process%" PRId64 ":%s:e -> ", json_get_number(holder, "pid"),
           port_of(holder, inode).text);
    if (!holder_is(holder, "fd"))
        printf("inode%" PRId64 " [style=dashed, minlen=2];\n", ino);
    else
        printf("%s;\n", description);
    if (first && holder_is(holder, "fd"))
        printf("  %s -> inode%" PRId64 ";\n", description, ino);
}

void dot_print(const json_t *status)
{
    const json_t *inodes = json_object_get(status, "inodes");
    const json_t *skipped = json_object_get(status, "skipped");

    printf("digraph lastclose {\n"
           "  graph [rankdir=LR, ranksep=0.8, pad=0.2, fontname=Helvetica, label=\"\\n%s\"];\n"
           "  graph [style=rounded, color=\"#bbbbbb\"];\n"
           "  edge [tailport=e, headport=w];\n"
           "  node [shape=plain, fontname=Helvetica];\n",
           phrase_space(status).text);
    if (json_array_size(skipped)) {
        fputs("  skipped [label=" TABLE, stdout);
        print_row("", phrase_skipped(skipped).text);
        fputs(END_TABLE, stdout);
    }
    print_processes(inodes);
    print_descriptions(inodes);
    print_inodes(inodes);
    each_holder(inodes, print_arrows);
    puts("}");
}
