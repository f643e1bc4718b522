#include "view/screen.h"

#include "base/report.h"
#include "view/colour.h"
#include "view/format.h"

#include <curses.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define COLUMNS_MIN 60
#define LINES_MIN 12
#define PICTURE_TOP 5
#define JOINT_COLUMNS 5

enum ink {
    INK_PLAIN,
    INK_NAMED,
    INK_NAMELESS,
    INK_BAD,
};

bool screen_open(struct display *display)
{
    const char *type = getenv("TERM");

    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO)) {
        report("watch needs a terminal; in a script, use status or trace");
        return false;
    }
    display->terminal = type && strcmp(type, "dumb") != 0 ? newterm(NULL, stdout, stdin) : NULL;
    if (!display->terminal) {
        report("cannot draw on a terminal of type '%s'; set TERM, to xterm for one",
               type ? type : "");
        return false;
    }
    cbreak();
    noecho();
    nodelay(stdscr, TRUE);
    keypad(stdscr, TRUE);
    curs_set(0);
    if (colour_wanted() && has_colors() && start_color() == OK && use_default_colors() == OK) {
        init_pair(INK_NAMED, COLOR_GREEN, -1);
        init_pair(INK_NAMELESS, COLOR_YELLOW, -1);
        init_pair(INK_BAD, COLOR_RED, -1);
    }
    return true;
}

void screen_close(struct display *display)
{
    endwin();
    delscreen(display->terminal);
}

void screen_note(struct screen_events *events, const struct event *event)
{
    struct screen_event *item = &events->items[events->total++ % SCREEN_EVENTS];

    item->event = *event;
    snprintf(item->path, sizeof(item->path), "%s", text_last_name(event->path));
    snprintf(item->old_path, sizeof(item->old_path), "%s", event->old_path);
}

/* Draws in exactly that many columns: cut with an ellipsis, or filled out. */
static void put(int columns, const char *text, const char *filling)
{
    int room = MIN(columns, COLS - 1 - getcurx(stdscr));
    bool cut = text_width(text) > room;
    wchar_t character;

    for (size_t length; *text && (length = text_decode(text, &character)); text += length) {
        if (wcwidth(character) > room - cut)
            break;
        addnstr(text, (int)length);
        room -= wcwidth(character);
    }
    if (cut && room-- > 0)
        addstr("…");
    for (; filling && room > 0; room--)
        addstr(filling);
}

static void put_inked(enum ink ink, const char *text)
{
    attron(COLOR_PAIR(ink));
    put(COLS, text, NULL);
    attroff(COLOR_PAIR(ink));
}

/* A part that is not empty gets a column, however small it is. */
static int share_of(int64_t part, int64_t whole, int columns)
{
    return part <= 0       ? 0
           : part >= whole ? columns
                           : MAX(1, (int)((double)part / (double)whole * columns));
}

static void draw_space(const struct snapshot *snapshot)
{
    int64_t size = snapshot->size_bytes;
    int64_t used = snapshot->used_bytes;
    int64_t orphaned = snapshot->orphan_bytes;
    int nameless = share_of(orphaned, size, COLS - 2);
    int named = share_of(used - orphaned, size, COLS - 2);

    move(1, 0);
    for (int i = 0; i < named; i++)
        put_inked(INK_NAMED, "█");
    for (int i = 0; i < nameless; i++)
        put_inked(INK_NAMELESS, "▒");
    put(COLS, "", "·");
    move(2, 0);
    put_inked(INK_NAMED, format_string("█ named %s   ", text_bytes(used - orphaned).text).text);
    put_inked(INK_NAMELESS, format_string("▒ orphaned %s   ", text_bytes(orphaned).text).text);
    put_inked(INK_PLAIN, format_string("· free %s", text_bytes(size - used).text).text);
}

/* One line is free for these. If both are due, the second takes the place of the bar. */
static void draw_warnings(const struct snapshot *snapshot)
{
    struct string store_error = format_store_error(snapshot);

    if (snapshot->skipped_count) {
        move(*store_error.text ? 1 : 3, 0);
        clrtoeol();
        put_inked(INK_NAMELESS, format_skipped(snapshot).text);
    }
    move(3, 0);
    attron(A_BOLD);
    put_inked(INK_BAD, store_error.text);
    attroff(A_BOLD);
}

static int process_columns(void)
{
    return MIN(32, COLS / 4);
}

static int description_columns(void)
{
    return MIN(30, COLS / 5 + 1);
}

/* Where a node's arrow meets the others to its target. */
static const char *joint_of(const struct node *node)
{
    bool last = node->position + 1 == node->target->arrows;

    return node->position == 0 ? (last ? "───> " : "─┬─> ") : last ? "─┘   " : "─┤   ";
}

static void draw_description(const struct node *node)
{
    const struct description *description = node->holder ? &node->holder->description : NULL;
    int64_t unseen = node->inode->unseen_handles;
    int columns = description_columns();
    struct string text = description ? format_description(description)
                         : unseen    ? format_count(unseen, "handle")
                                     : format_string("no handle");

    if (description && text_width(text.text) >= columns)
        text = format_string("%s @%s", text_open_flags(description->flags).text,
                             text_bytes(description->offset).text);
    put(columns, format_string("%s%s", text.text, text_width(text.text) < columns ? " " : "").text,
        "─");
}

static void draw_inode(const struct snapshot_inode *inode)
{
    struct string facts =
        format_string(" %-6s %" PRId64 "/%" PRId64 " %9s",
                      inode->hidden_count                 ? "hidden"
                      : inode->nlink && inode->lock_count ? "locked"
                                                          : event_state_name(inode->state),
                      inode->nlink, inode->opens, text_bytes(inode->bytes).text);
    int room = COLS - 1 - getcurx(stdscr) - text_width(facts.text);
    struct string name = format_path(inode->path);

    if (text_width(name.text) > room)
        name = format_path(text_last_name(inode->path));
    attron(COLOR_PAIR(inode->nlink && !inode->hidden_count ? INK_NAMED : INK_NAMELESS));
    put(MAX(room, 8), name.text, " ");
    put(COLS, facts.text, NULL);
    attrset(A_NORMAL);
}

/* What several rows lead to is drawn in the first of them. The top row always shows its inode. */
static void draw_row(const struct node *node, bool top)
{
    struct string holder = node->holder ? format_holder(node->holder) : format_string("?");
    const struct node *middle = node->target->kind == NODE_DESCRIPTION ? node->target : node;
    bool first = middle == node || node->position == 0;

    put(process_columns() - text_width(holder.text) - 2,
        node->holder ? format_process(&node->holder->process).text : "none visible", " ");
    printw(" %s ", holder.text);
    if (middle->kind == NODE_HOLDER) {
        put(JOINT_COLUMNS + description_columns(), "", "─");
    } else if (first) {
        addstr(middle == node ? "───> " : joint_of(node));
        draw_description(middle);
    } else {
        put(JOINT_COLUMNS + description_columns(), joint_of(node), " ");
    }
    addstr(first                                           ? joint_of(middle)
           : middle->position + 1 < middle->target->arrows ? " │   "
                                                           : "     ");
    if (top || (first && middle->position == 0))
        draw_inode(node->inode);
}

static int event_lines(void)
{
    return MIN(SCREEN_EVENTS, (LINES - PICTURE_TOP - 2) * 2 / 5);
}

static int picture_lines(void)
{
    return LINES - PICTURE_TOP - 2 - event_lines();
}

static void draw_picture(struct display *display)
{
    long count = (long)display->graph.row_count;

    display->first_row = MAX(0, MIN(display->first_row, count - picture_lines()));
    attron(A_REVERSE);
    move(PICTURE_TOP - 1, 0);
    put(process_columns() + JOINT_COLUMNS, "PROCESSES", " ");
    put(description_columns() + JOINT_COLUMNS, "DESCRIPTIONS", " ");
    put(MAX(7, COLS - 1 - getcurx(stdscr) - 21), "INODES", " ");
    put(COLS, "links/opens     space", " ");
    attroff(A_REVERSE);
    if (count == 0)
        mvaddstr(PICTURE_TOP, 0, "Nothing is open, locked or nameless.");
    for (long i = 0; i < picture_lines() && display->first_row + i < count; i++) {
        move(PICTURE_TOP + i, 0);
        draw_row(display->graph.rows[display->first_row + i], i == 0);
    }
}

static void draw_event(const struct screen_event *item)
{
    struct event event = item->event;
    char detail[EVENT_DETAIL_SIZE];
    char text[sizeof(struct string)];

    event.path = item->path;
    event.old_path = item->old_path;
    event_detail(&event, detail);
    put(process_columns() - 4, event.process.pid ? format_process(&event.process).text : "kernel",
        " ");
    printw(" %-8s ", event_type_name(event.type));
    put(COLS / 7, text_escape_into(text, sizeof(text), item->path), " ");
    addch(' ');
    put_inked(event.error || event.accident || event.type == EVENT_LOST ? INK_BAD
              : event.state == STATE_LINKED                             ? INK_PLAIN
                                                                        : INK_NAMELESS,
              detail);
}

static void draw_events(const struct screen_events *events)
{
    size_t shown = MIN(events->total, (size_t)event_lines());
    int top = PICTURE_TOP + picture_lines();

    attron(A_REVERSE);
    move(top, 0);
    put(COLS, "EVENTS", " ");
    attroff(A_REVERSE);
    for (size_t i = 0; i < shown; i++) {
        move(top + 1 + (int)i, 0);
        draw_event(&events->items[(events->total - shown + i) % SCREEN_EVENTS]);
    }
}

static void draw_keys(const struct display *display)
{
    long count = (long)display->graph.row_count;

    move(LINES - 1, 0);
    put(COLS,
        format_string("q quit  space %s  ↑↓ PgUp PgDn Home End",
                      display->paused ? "go on" : "pause")
            .text,
        NULL);
    if (count > picture_lines())
        put(COLS,
            format_string("  rows %ld-%ld of %ld", display->first_row + 1,
                          display->first_row + picture_lines(), count)
                .text,
            NULL);
}

void screen_draw(struct display *display)
{
    erase();
    if (COLS < COLUMNS_MIN || LINES < LINES_MIN) {
        printw("Too small: %dx%d is needed. q quits.", COLUMNS_MIN, LINES_MIN);
        refresh();
        return;
    }
    attron(A_BOLD);
    put(COLS - 8,
        format_string("lastclose watch %s", format_escaped(display->snapshot.mountpoint).text).text,
        " ");
    put_inked(INK_BAD, display->paused ? " PAUSED" : "");
    attroff(A_BOLD);
    draw_space(&display->snapshot);
    draw_warnings(&display->snapshot);
    draw_picture(display);
    draw_events(&display->events);
    draw_keys(display);
    refresh();
}

bool screen_take_keys(struct display *display)
{
    for (int key; (key = getch()) != ERR;) {
        if (key == 'q' || key == 'Q')
            return false;
        if (key == ' ' || key == 'p')
            display->paused = !display->paused;
        else if (key == KEY_UP || key == 'k')
            display->first_row--;
        else if (key == KEY_DOWN || key == 'j')
            display->first_row++;
        else if (key == KEY_PPAGE)
            display->first_row -= picture_lines();
        else if (key == KEY_NPAGE)
            display->first_row += picture_lines();
        else if (key == KEY_HOME)
            display->first_row = 0;
        else if (key == KEY_END)
            display->first_row = (long)display->graph.row_count - picture_lines();
    }
    return true;
}
