#include "view/screen.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/report.h"
#include "view/colour.h"
#include "view/phrases.h"

#include <curses.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>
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

static SCREEN *terminal;

bool screen_open(void)
{
    const char *type = getenv("TERM");

    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO)) {
        report("watch needs a terminal; in a script, use status or trace");
        return false;
    }
    terminal = type && strcmp(type, "dumb") != 0 ? newterm(NULL, stdout, stdin) : NULL;
    if (!terminal) {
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

void screen_close(void)
{
    endwin();
    delscreen(terminal);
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

static void draw_space(const json_t *status)
{
    int64_t size = json_get_number(status, "size_bytes");
    int64_t used = json_get_number(status, "used_bytes");
    int64_t orphaned = json_get_number(status, "orphan_bytes");
    int nameless = share_of(orphaned, size, COLS - 2);
    int named = share_of(used - orphaned, size, COLS - 2);

    move(1, 0);
    for (int i = 0; i < named; i++)
        put_inked(INK_NAMED, "█");
    for (int i = 0; i < nameless; i++)
        put_inked(INK_NAMELESS, "▒");
    put(COLS, "", "·");
    move(2, 0);
    put_inked(INK_NAMED, phrase("█ named %s   ", text_bytes(used - orphaned).text).text);
    put_inked(INK_NAMELESS, phrase("▒ orphaned %s   ", text_bytes(orphaned).text).text);
    put_inked(INK_PLAIN, phrase("· free %s", text_bytes(size - used).text).text);
}

/* One line is free for these. If both are due, the second takes the place of the bar. */
static void draw_warnings(const json_t *status)
{
    const json_t *skipped = json_object_get(status, "skipped");
    struct phrase store_error = phrase_store_error(status);

    if (json_array_size(skipped)) {
        move(*store_error.text ? 1 : 3, 0);
        clrtoeol();
        put_inked(INK_NAMELESS, phrase_skipped(skipped).text);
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

static void draw_holder(const struct row *row)
{
    const json_t *holder = row->holder;
    struct phrase reference = holder ? phrase_reference(holder) : phrase("?");
    int columns = description_columns();

    put(process_columns() - text_width(reference.text) - 2,
        holder ? phrase_process(holder).text : "none visible", " ");
    printw(" %s ", reference.text);
    if (holder && !holder_is(holder, "fd")) {
        put(JOINT_COLUMNS + columns, "", "─");
        return;
    }
    addstr(joint_text(row->to_description));
    if (!joint_leads(row->to_description)) {
        put(columns, "", " ");
        return;
    }

    int64_t unseen = json_get_number(row->inode, "unseen_handles");
    struct phrase text = holder   ? phrase_description(holder)
                         : unseen ? phrase_count(unseen, "handle")
                                  : phrase("no handle");
    if (holder && text_width(text.text) >= columns)
        text = phrase("%s @%s", json_get_word(holder, "flags"),
                      text_bytes(json_get_number(holder, "offset")).text);
    put(columns, phrase("%s%s", text.text, text_width(text.text) < columns ? " " : "").text, "─");
}

static void draw_inode(const json_t *inode)
{
    int64_t nlink = json_get_number(inode, "nlink");
    bool locked = json_array_size(json_object_get(inode, "locks")) > 0;
    struct phrase facts =
        phrase(" %-6s %" PRId64 "/%" PRId64 " %9s",
               nlink && locked ? "locked" : phrase_text(inode, "state").text, nlink,
               json_get_number(inode, "opens"), text_bytes(json_get_number(inode, "bytes")).text);
    int room = COLS - 1 - getcurx(stdscr) - text_width(facts.text);
    struct phrase name = phrase_name(inode);

    if (text_width(name.text) > room && *json_get_word(inode, "name"))
        name = phrase_text(inode, "name");
    attron(COLOR_PAIR(nlink ? INK_NAMED : INK_NAMELESS));
    put(MAX(room, 8), name.text, " ");
    put(COLS, facts.text, NULL);
    attrset(A_NORMAL);
}

static int event_lines(void)
{
    return MIN(SCREEN_EVENTS, (LINES - PICTURE_TOP - 2) * 2 / 5);
}

static int picture_lines(void)
{
    return LINES - PICTURE_TOP - 2 - event_lines();
}

static void draw_picture(struct scene *scene)
{
    long count = (long)scene->rows.count;

    scene->first_row = MAX(0, MIN(scene->first_row, count - picture_lines()));
    attron(A_REVERSE);
    move(PICTURE_TOP - 1, 0);
    put(process_columns() + JOINT_COLUMNS, "PROCESSES", " ");
    put(description_columns() + JOINT_COLUMNS, "DESCRIPTIONS", " ");
    put(MAX(7, COLS - 1 - getcurx(stdscr) - 21), "INODES", " ");
    put(COLS, "links/opens     space", " ");
    attroff(A_REVERSE);
    if (count == 0)
        mvaddstr(PICTURE_TOP, 0, "Nothing is open, locked or nameless.");
    for (long i = 0; i < picture_lines() && scene->first_row + i < count; i++) {
        const struct row *row = &scene->rows.items[scene->first_row + i];

        move(PICTURE_TOP + i, 0);
        draw_holder(row);
        addstr(joint_text(row->to_inode));
        if (joint_leads(row->to_inode) || i == 0)
            draw_inode(row->inode);
    }
}

static void draw_event(const struct screen_event *item)
{
    struct event event = item->event;
    char detail[EVENT_DETAIL_SIZE];
    char text[sizeof(struct phrase)];

    event.path = item->path;
    event.old_path = item->old_path;
    event_detail(&event, detail);
    text_escape_into(text, sizeof(text), event.process.comm);
    put(process_columns() - 4,
        event.process.pid ? phrase("%s[%d]", text, event.process.pid).text : "kernel", " ");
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

static void draw_keys(const struct scene *scene)
{
    long count = (long)scene->rows.count;

    move(LINES - 1, 0);
    put(COLS,
        phrase("q quit  space %s  ↑↓ PgUp PgDn Home End", scene->paused ? "go on" : "pause").text,
        NULL);
    if (count > picture_lines())
        put(COLS,
            phrase("  rows %ld-%ld of %ld", scene->first_row + 1,
                   scene->first_row + picture_lines(), count)
                .text,
            NULL);
}

void screen_draw(struct scene *scene)
{
    erase();
    if (COLS < COLUMNS_MIN || LINES < LINES_MIN) {
        printw("Too small: %dx%d is needed. q quits.", COLUMNS_MIN, LINES_MIN);
        refresh();
        return;
    }
    attron(A_BOLD);
    put(COLS - 8, phrase("lastclose watch %s", phrase_text(scene->status, "mountpoint").text).text,
        " ");
    put_inked(INK_BAD, scene->paused ? " PAUSED" : "");
    attroff(A_BOLD);
    draw_space(scene->status);
    draw_warnings(scene->status);
    draw_picture(scene);
    draw_events(&scene->events);
    draw_keys(scene);
    refresh();
}

bool screen_take_keys(struct scene *scene)
{
    for (int key; (key = getch()) != ERR;) {
        if (key == 'q' || key == 'Q')
            return false;
        if (key == ' ' || key == 'p')
            scene->paused = !scene->paused;
        else if (key == KEY_UP || key == 'k')
            scene->first_row--;
        else if (key == KEY_DOWN || key == 'j')
            scene->first_row++;
        else if (key == KEY_PPAGE)
            scene->first_row -= picture_lines();
        else if (key == KEY_NPAGE)
            scene->first_row += picture_lines();
        else if (key == KEY_HOME)
            scene->first_row = 0;
        else if (key == KEY_END)
            scene->first_row = (long)scene->rows.count - picture_lines();
    }
    return true;
}
