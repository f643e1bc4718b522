#include "view/screen.h"

#include "base/report.h"
#include "view/colour.h"
#include "view/format.h"

#include <curses.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define COLUMNS_MIN 60
#define LINES_MIN 12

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

void screen_update(struct display *display)
{
    graph_free(&display->graph);
    free(display->rows);
    display->graph = graph_build(display->snapshot.inodes, display->snapshot.inode_count);
    display->rows = rows_build(&display->graph, &display->row_count);
}

void screen_free(struct display *display)
{
    graph_free(&display->graph);
    free(display->rows);
    snapshot_clear(&display->snapshot);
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
        addstr(text_sign("…", "~"));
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
        put_inked(INK_NAMED, text_sign("█", "#"));
    for (int i = 0; i < nameless; i++)
        put_inked(INK_NAMELESS, text_sign("▒", "="));
    put(COLS, "", text_sign("·", "."));
    move(2, 0);
    put_inked(INK_NAMED, format_string("%s %s %s   ", text_sign("█", "#"),
                                       snapshot->filesystem_count ? "other" : "named",
                                       text_bytes(used - orphaned).text)
                             .text);
    put_inked(
        INK_NAMELESS,
        format_string("%s orphaned %s   ", text_sign("▒", "="), text_bytes(orphaned).text).text);
    put_inked(INK_PLAIN,
              format_string("%s free %s", text_sign("·", "."), text_bytes(size - used).text).text);
}

/* The line of the columns' headings. Above it: the title, the space if it is known, a warning. */
static int heading_line(const struct display *display)
{
    return display->snapshot.size_bytes > 0 ? 4 : 2;
}

/* One line is free for these. If both are due, the second takes the place of the bar. */
static void draw_warnings(const struct snapshot *snapshot, int line)
{
    struct string store_error = format_store_error(snapshot);

    if (snapshot->skipped_count) {
        move(*store_error.text ? 1 : line, 0);
        clrtoeol();
        put_inked(INK_NAMELESS, format_skipped(snapshot).text);
    } else if (snapshot->unreadable && !snapshot->daemon_pid) {
        mvprintw(line, 0, "Processes that could not be looked into: %jd",
                 (intmax_t)snapshot->unreadable);
    }
    move(line, 0);
    attron(A_BOLD);
    put_inked(INK_BAD, store_error.text);
    attroff(A_BOLD);
}

/* Where a node's arrow meets the others to its target. */
static const char *joint_of(const struct node *node)
{
    bool last = node->position + 1 == node->target->arrows;

    return node->position == 0 ? (last ? text_sign("─> ", "-> ") : text_sign("┬> ", "+> "))
           : last              ? text_sign("┘  ", "'  ")
                               : text_sign("┤  ", "+  ");
}

/* What several rows lead to is drawn in the first of them. */
static void draw_holder(const struct row *row, const struct layout *layout)
{
    const struct node *node = row->holder;
    const struct node *middle = row_middle(row);
    struct string holder = row_holder(row);
    bool first = middle == node || node->position == 0;
    bool more = middle->position + 1 < middle->target->arrows;

    attron(COLOR_PAIR(node->stuck_reader ? INK_BAD : INK_PLAIN));
    put(layout->processes - text_width(holder.text) - 1, row_process(row).text, " ");
    printw(" %s ", holder.text);
    if (middle->kind == NODE_HOLDER) {
        put(JOINT_COLUMNS + layout->descriptions, "", text_sign("─", "-"));
    } else if (first) {
        struct string text = row_description(row, layout->brevity);
        bool fills = text_width(text.text) >= layout->descriptions;

        addstr(middle == node ? text_sign("─> ", "-> ") : joint_of(node));
        put(layout->descriptions, format_string("%s%s", text.text, fills ? "" : " ").text,
            text_sign("─", "-"));
        addstr(fills ? " " : text_sign("─", "-"));
    } else {
        put(JOINT_COLUMNS + layout->descriptions, joint_of(node), " ");
    }
    attrset(A_NORMAL);
    addstr(first ? joint_of(middle) : more ? text_sign("│  ", "|  ") : "   ");
}

static void draw_name(const struct row *row)
{
    const struct node *name = row->name;
    bool more = name && name->position + 1 < row->inode->names;

    addstr(!name                 ? "    "
           : row->name_line > 0  ? (more ? text_sign("  │ ", "  | ") : "    ")
           : name->position == 0 ? (more ? text_sign(" <┬ ", " <+ ") : text_sign(" <─ ", " <- "))
           : more                ? text_sign("  ├ ", "  + ")
                                 : text_sign("  └ ", "  ` "));
    put_inked(name                                       ? (name->hidden ? INK_NAMELESS : INK_PLAIN)
              : row->holder && row->holder->stuck_reader ? INK_BAD
                                                         : INK_NAMELESS,
              row_name(row, COLS - 1 - getcurx(stdscr)).text);
}

/* The top row always shows its inode. */
static void draw_row(const struct row *row, const struct layout *layout, bool top)
{
    const struct snapshot_inode *inode = row->inode->inode;

    if (row->holder)
        draw_holder(row, layout);
    else
        put(layout->processes + layout->descriptions + 2 * JOINT_COLUMNS, "", " ");
    attron(COLOR_PAIR(inode->state == STATE_LINKED && !inode->hidden_count ? INK_NAMED
                                                                           : INK_NAMELESS));
    put(layout->inodes, top || row->first ? row_inode(row, layout->brevity).text : "", " ");
    attrset(A_NORMAL);
    draw_name(row);
}

/* What is left for the picture and the events, without their headings and the keys. */
static int free_lines(const struct display *display)
{
    return LINES - heading_line(display) - 3;
}

static int event_lines(const struct display *display)
{
    return display->has_events ? MIN(SCREEN_EVENTS, free_lines(display) * 2 / 5) : 0;
}

static int picture_lines(const struct display *display)
{
    return free_lines(display) - event_lines(display);
}

static void draw_picture(struct display *display)
{
    long count = (long)display->row_count;
    long shown = MIN(count, picture_lines(display));
    int top = heading_line(display) + 1;

    display->first_row = MAX(0, MIN(display->first_row, count - shown));

    const struct row *rows = display->rows + display->first_row;
    struct layout layout = rows_lay_out(rows, shown, COLS - 1);
    attron(A_REVERSE);
    move(top - 1, 0);
    put(layout.processes + JOINT_COLUMNS, "PROCESSES", " ");
    put(layout.descriptions + JOINT_COLUMNS,
        layout.brevity == BREVITY_NONE ? "DESCRIPTIONS" : text_sign("DESCR. ×refs", "DESCR. xrefs"),
        " ");
    put(layout.inodes + JOINT_COLUMNS,
        layout.brevity < BREVITY_NO_COUNTS ? "INODES links/opens" : "INODES", " ");
    put(COLS, "NAMES", " ");
    attroff(A_REVERSE);
    if (count == 0)
        mvaddstr(top, 0, display->if_empty);
    for (int i = 0; i < shown; i++) {
        move(top + i, 0);
        draw_row(&rows[i], &layout, i == 0);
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
    put(MIN(32, COLS / 4) - 4, event.process.pid ? format_process(&event.process).text : "kernel",
        " ");
    printw(" %-8s ", event_type_name(event.type));
    put(COLS / 7, text_escape_into(text, sizeof(text), item->path), " ");
    addch(' ');
    put_inked(event.error || event.accident || event.type == EVENT_LOST ? INK_BAD
              : event.state == STATE_LINKED                             ? INK_PLAIN
                                                                        : INK_NAMELESS,
              detail);
}

static void draw_events(const struct display *display)
{
    const struct screen_events *events = &display->events;
    size_t shown = MIN(events->total, (size_t)event_lines(display));
    int top = LINES - 2 - event_lines(display);

    attron(A_REVERSE);
    move(top, 0);
    put(COLS,
        display->has_events ? "EVENTS"
                            : "No events: they come only from watching a lastclosefs mount",
        " ");
    attroff(A_REVERSE);
    for (size_t i = 0; i < shown; i++) {
        move(top + 1 + (int)i, 0);
        draw_event(&events->items[(events->total - shown + i) % SCREEN_EVENTS]);
    }
}

static void draw_keys(const struct display *display)
{
    long count = (long)display->row_count;

    move(LINES - 1, 0);
    put(COLS,
        format_string(text_sign("q quit  space %s  ↑↓ PgUp PgDn Home End",
                                "q quit  space %s  Up Down PgUp PgDn Home End"),
                      display->paused ? "go on" : "pause")
            .text,
        NULL);
    if (count > picture_lines(display))
        put(COLS,
            format_string("  rows %ld-%ld of %ld", display->first_row + 1,
                          display->first_row + picture_lines(display), count)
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
    put(COLS - 8, format_string("lastclose watch %s", display->title.text).text, " ");
    put_inked(INK_BAD, display->paused ? " PAUSED" : "");
    attroff(A_BOLD);
    if (display->snapshot.size_bytes > 0)
        draw_space(&display->snapshot);
    draw_warnings(&display->snapshot, heading_line(display) - 1);
    draw_picture(display);
    draw_events(display);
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
            display->first_row -= picture_lines(display);
        else if (key == KEY_NPAGE)
            display->first_row += picture_lines(display);
        else if (key == KEY_HOME)
            display->first_row = 0;
        else if (key == KEY_END)
            display->first_row = (long)display->row_count - picture_lines(display);
    }
    return true;
}
