#include "view/page.h"

#include "base/json.h"
#include "base/memory.h"
#include "view/html.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <time.h>

/* Control characters and bytes that are not UTF-8 are shown as on a terminal, but for tabs. */
static json_t *text_of(const char *text, size_t length)
{
    char *copy = must(strndup(text, length));
    size_t size = 4 * length + 16;
    char *shown = must(malloc(size));
    char *end = shown;

    for (char *rest = copy; rest;) {
        end += strlen(text_escape_into(end, size - (end - shown), strsep(&rest, "\t")));
        if (rest)
            *end++ = '\t';
    }

    json_t *value = must(json_string(shown));
    FREE_ALL(copy, shown);
    return value;
}

static json_t *string_of(const char *text)
{
    return text_of(text, strlen(text));
}

static void append(json_t *object, const char *key, json_t *value)
{
    if (!json_object_get(object, key))
        json_object_set_new(object, key, must(json_array()));
    json_array_append_new(json_object_get(object, key), value);
}

static json_t *item_of(const json_t *object, const char *key, size_t index)
{
    return json_array_get(json_object_get(object, key), index);
}

void page_start(struct page *page)
{
    struct utsname system;
    char today[32];

    uname(&system);
    strftime(today, sizeof(today), "%F", localtime(&(time_t){time(NULL)}));
    *page = (struct page){
        .links = must(json_array()),
        .run = must(json_pack("{ss so ss s[] s[{s[]} {s[]}]}", "program", PACKAGE_STRING, "kernel",
                              string_of(system.release), "date", today, "sources", "sides",
                              "frames", "frames"))};
}

void page_clear(struct page *page)
{
    json_decref(page->run);
    json_decref(page->links);
    lines_clear(&page->pictures);
    *page = (struct page){0};
}

size_t page_add_source(struct page *page, const char *name, const char *text)
{
    json_t *source = must(json_pack("{so s[] s[]}", "name", string_of(name), "lines", "withheld"));

    while (*text) {
        size_t length = strcspn(text, "\n");

        append(source, "lines", text_of(text, length - (length && text[length - 1] == '\r')));
        text += length + (text[length] == '\n');
    }
    append(page->run, "sources", source);
    return json_array_size(json_object_get(page->run, "sources")) - 1;
}

void page_withhold(struct page *page, size_t source, int line, const char *shown, size_t frame)
{
    append(item_of(page->run, "sources", source), "withheld",
           json_pack("{si so si}", "line", line, "shown", string_of(shown), "until", (int)frame));
}

void page_name_side(struct page *page, size_t side, const char *name)
{
    json_object_set_new(item_of(page->run, "sides", side), "name", string_of(name));
}

static const char *state_of(const struct node *node)
{
    if (node_is_name(node))
        return node->hidden ? "hidden" : node->path ? "" : "unseen";
    if (node->kind != NODE_INODE)
        return node->stuck_reader ? "stuck" : "";
    if (node->inode->is_terminal || *node_anonymous_title(node).text)
        return "channel";
    return node->inode->hidden_count ? "hidden" : event_state_name(node->inode->state);
}

/* What tells a node from the others of its kind and inode, in this picture and the next. */
static struct string identify(const struct node *node)
{
    const struct holder *holder = node->holder;

    if (node->kind == NODE_INODE)
        return format_string("%ju:%" PRIu64, (uintmax_t)node->inode->key.device,
                             node->inode->key.ino);
    if (node->kind == NODE_HOLDER)
        return format_string("%s %d", holder_kind_name(holder->kind),
                             holder->kind == HOLDER_FD ? holder->fd : 0);
    return format_escaped(node->path ?: "");
}

static json_t *describe_node(const struct page *page, const struct graph *graph,
                             const struct node *node)
{
    static const char *const kinds[] = {
        [NODE_INODE] = "inode",   [NODE_DESCRIPTION] = "description",
        [NODE_HOLDER] = "holder", [NODE_UNSEEN] = "unseen",
        [NODE_NAME] = "name",     [NODE_UNKNOWN_NAMES] = "name"};
    json_t *value = must(json_pack("{ss ss so s[]}", "kind", kinds[node->kind], "state",
                                   state_of(node), "id", string_of(identify(node).text), "lines"));
    struct lines lines = node_lines(node, page->pids);

    for (size_t i = 0; i < lines.count; i++)
        append(value, "lines", string_of(lines.items[i]));
    lines_clear(&lines);
    if (node->target)
        json_set_number(value, "target", node->target - graph->nodes);
    if (node->kind == NODE_HOLDER) {
        const struct holder *holder = node->holder;

        json_set_text(value, "table",
                      text_label("%d/%d", holder->process.pid, holder->process.tid).text);
        if (holder->kind == HOLDER_FD)
            json_set_number(value, "fd", holder->fd);
    }
    return value;
}

/* Returns its index. Many calls change nothing, and share the picture before them. */
static size_t add_picture(struct page *page, const struct graph *graph)
{
    json_t *picture = must(json_pack("{s[] s[]}", "nodes", "holders"));
    struct lines *pictures = &page->pictures;

    for (size_t i = 0; i < graph->node_count; i++)
        append(picture, "nodes", describe_node(page, graph, &graph->nodes[i]));
    for (size_t i = 0; i < graph->holder_count; i++)
        append(picture, "holders", json_integer(graph->tables[i] - graph->nodes));

    char *text = must(json_dumps(picture, JSON_LINE));
    if (!pictures->count || strcmp(text, pictures->items[pictures->count - 1]) != 0)
        lines_add(pictures, "%s", text);
    free(text);
    json_decref(picture);
    return pictures->count - 1;
}

static json_t *describe_space(const struct snapshot *snapshot)
{
    json_t *space = must(json_object());

    json_set_text(space, "text", format_space(snapshot).text);
    json_set_text(space, "capacity", text_bytes(snapshot->size_bytes).text);
    json_set_number(space, "size", snapshot->size_bytes);
    json_set_number(space, "used", snapshot->used_bytes);
    json_set_number(space, "orphaned", snapshot->orphan_bytes);
    return space;
}

bool page_is_full(const struct page *page)
{
    return page->frame_counts[0] >= PAGE_FRAMES_MAX;
}

void page_add_frame(struct page *page, const struct page_frame *frame)
{
    json_t *side = item_of(page->run, "sides", frame->side);

    json_set_number(side, "calls", (int64_t)++page->frame_counts[frame->side]);
    if (page->frame_counts[frame->side] > PAGE_FRAMES_MAX) {
        json_object_del(side, "narration");
        return;
    }

    json_t *value =
        must(json_pack("{si si so so so sb sb sO*}", "source", (int)frame->source, "line",
                       frame->line, "who", string_of(frame->who), "call", string_of(frame->call),
                       "result", string_of(frame->result), "failed", frame->failed, "question",
                       frame->question, "narration", json_object_get(side, "narration")));
    json_object_del(side, "narration");
    if (frame->graph)
        json_set_number(value, "picture", (int64_t)add_picture(page, frame->graph));
    if (frame->space && frame->space->used_bytes != NUMBER_UNKNOWN)
        json_object_set_new(value, "space", describe_space(frame->space));
    append(side, "frames", value);
}

void page_add_text(struct page *page, size_t side, enum page_text kind, const char *line)
{
    static const char *const keys[] = {[PAGE_NARRATION] = "narration",
                                       [PAGE_NOTE] = "notes",
                                       [PAGE_FAILURE] = "failures",
                                       [PAGE_EXPLANATION] = "explanation",
                                       [PAGE_ADVICE] = "advice"};
    json_t *owner = item_of(page->run, "sides", side);

    if (kind != PAGE_NARRATION && kind != PAGE_ADVICE)
        owner = item_of(owner, "frames", page->frame_counts[side] - 1);
    if (owner)
        append(owner, keys[kind], string_of(line));
}

void page_add_link(struct page *page, const char *relation, const char *file, const char *label)
{
    json_t *link = must(json_pack("{ss* so}", "relation", relation, "label", string_of(label)));

    json_set_text(link, "file", file);
    json_array_append_new(page->links, link);
}

void page_set_filesystem(struct page *page, const char *filesystem)
{
    json_object_set_new(page->run, "filesystem", string_of(filesystem));
}

/* With no < in it, nobody's text can end the script element. */
static void print_json(FILE *out, const char *json)
{
    for (; *json; json++)
        if (*json == '<')
            fputs("\\u003c", out);
        else
            putc(*json, out);
}

/* These are not left to page.js, so that they work without JavaScript. */
static void print_links(FILE *out, const json_t *links)
{
    fputs("<nav id=\"links\">\n", out);
    for (size_t i = 0; i < json_array_size(links); i++) {
        const json_t *link = json_array_get(links, i);
        const char *relation = json_get_word(link, "relation");
        char *file = must(json_get_text(link, "file"));

        fprintf(out, *relation ? "<a rel=\"%s\" href=\"" : "<a%s href=\"", relation);
        html_print_address(out, file);
        fputs("\">", out);
        html_print_text(out, json_get_word(link, "label"));
        fputs("</a>\n", out);
        free(file);
    }
    fputs("</nav>\n", out);
}

void page_print(FILE *out, const struct page *page, const struct page_template *template)
{
    char *run = must(json_dumps(page->run, JSON_LINE));

    html_print_head(out, page->comment, page->title, template->style);
    fputs("<body class=\"run\">\n", out);
    if (json_array_size(page->links))
        print_links(out, page->links);
    fprintf(out, "%s<script>\nconst run = ", template->html);
    print_json(out, run);
    fputs(";\nconst pictures = [\n", out);
    for (size_t i = 0; i < page->pictures.count; i++) {
        print_json(out, page->pictures.items[i]);
        fputs(",\n", out);
    }
    fprintf(out, "];\n%s%s</script>\n</body>\n</html>\n", template->drawing, template->program);
    free(run);
}
