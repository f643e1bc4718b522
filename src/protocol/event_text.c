#include "protocol/event_text.h"

#include "base/clock.h"
#include "base/json.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <time.h>

#define NAME_COLUMNS 14

/*
 * For each type: its name, its detail in words, and the fields that its JSON adds. Both of those
 * name the parts of an event by letter: see add_part() and set_part().
 */
static const struct {
    const char *name;
    const char *detail;
    const char *fields;
} types[] = {
    [EVENT_CREATE] = {"create", "", ""},
    [EVENT_OPEN] = {"open", "handle %h, %f", "f"},
    [EVENT_LINK] = {"link", "", ""},
    [EVENT_UNLINK] = {"unlink", "", ""},
    [EVENT_RENAME] = {"rename", "was %p", "p"},
    [EVENT_READ] = {"read", "%l at %o", "ol"},
    [EVENT_WRITE] = {"write", "%l at %o", "ol"},
    [EVENT_TRUNCATE] = {"truncate", "to %l", "l"},
    [EVENT_FSYNC] = {"fsync", "handle %h%x", ""},
    [EVENT_FLUSH] = {"flush", "handle %h%x", "ux"},
    [EVENT_RELEASE] = {"release", "handle %h%x", ""},
    [EVENT_FORGET] = {"forget", "", ""},
    [EVENT_FREE] = {"free", "%b returned", ""},
    [EVENT_LOCK] = {"lock", "%k", "k"},
    [EVENT_WAIT] = {"wait", "%k", "k"},
    [EVENT_UNLOCK] = {"unlock", "%k: %c", "kc"},
    [EVENT_FAULT] = {"fault", "rule %r%d", "rd"},
    [EVENT_RECLAIM] = {"reclaim", "reclaimed %n orphan%s, %b", "n"},
    [EVENT_LOST] = {"lost", "missed %n events: this reader was too slow", "n"},
    [EVENT_MARK] = {"mark", "", ""},
    [EVENT_HIDE] = {"hide", "was %p; kept by handle %h, which %w opened", "pw"},
};

size_t event_type_count(void)
{
    return sizeof(types) / sizeof(types[0]);
}

bool event_type_has_inode(enum event_type type)
{
    return type != EVENT_RECLAIM && type != EVENT_LOST && type != EVENT_MARK;
}

const char *event_type_name(enum event_type type)
{
    return types[type].name;
}

const char *event_state_name(enum inode_state state)
{
    static const char *const names[] = {
        [STATE_LINKED] = "linked",
        [STATE_ORPHAN] = "orphan",
        [STATE_PINNED] = "pinned",
        [STATE_FREED] = "freed",
    };
    return names[state];
}

static const struct {
    const char *name;
    const char *sentence;
} causes[] = {
    [UNLOCK_REQUEST] = {"request", "its owner unlocked it"},
    [UNLOCK_CONVERT] = {"convert", "its owner asked for the other kind"},
    [UNLOCK_FLUSH] = {"flush", "its owner closed the file"},
    [UNLOCK_EXIT] = {"exit", "its owner exited"},
    [UNLOCK_RELEASE] = {"release", "its open file description is gone"},
};

bool event_is_named(const struct event *event)
{
    if (event->type == EVENT_HIDE && !memchr(event->opener.comm, 0, COMM_SIZE))
        return false;
    return (unsigned)event->type < event_type_count() && (unsigned)event->state <= STATE_FREED &&
           (unsigned)event->cause < sizeof(causes) / sizeof(causes[0]);
}

struct label event_waits_for(enum inode_state state, uint32_t opens)
{
    struct label label = {""};

    if (state == STATE_ORPHAN)
        snprintf(label.text, sizeof(label.text), "%u release%s", opens, opens == 1 ? "" : "s");
    else if (state == STATE_PINNED)
        snprintf(label.text, sizeof(label.text), "forget");
    return label;
}

struct label event_lock_text(const struct lock_span *lock)
{
    const char *mode = lock->exclusive ? "write" : "read";
    struct label label;
    size_t size = sizeof(label.text);

    if (lock->family == LOCK_FLOCK)
        snprintf(label.text, size, "%s flock", lock->exclusive ? "exclusive" : "shared");
    else if (lock->end != LOCK_END)
        snprintf(label.text, size, "%s lock on bytes %" PRId64 "-%" PRId64, mode, lock->start,
                 lock->end);
    else if (lock->start > 0)
        snprintf(label.text, size, "%s lock from byte %" PRId64, mode, lock->start);
    else
        snprintf(label.text, size, "%s lock", mode);
    return label;
}

__attribute__((format(printf, 2, 3))) static void add(char *detail, const char *format, ...)
{
    size_t used = strlen(detail);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail + used, EVENT_DETAIL_SIZE - used, format, arguments);
    va_end(arguments);
}

static void add_part(char *detail, const struct event *event, char part)
{
    char escaped[EVENT_DETAIL_SIZE / 2];

    if (part == 'h')
        add(detail, "%" PRIu64, event->handle);
    else if (part == 'f')
        add(detail, "%s", text_open_flags(event->flags).text);
    else if (part == 'x' && event->process.exiting)
        add(detail, ", at exit");
    else if (part == 'p')
        add(detail, "%s", text_escape_into(escaped, sizeof(escaped), event->old_path));
    else if (part == 'l' || part == 'b')
        add(detail, "%s", text_bytes(part == 'l' ? (uint64_t)event->length : event->bytes).text);
    else if (part == 'o')
        add(detail, "%" PRId64, event->offset);
    else if (part == 'k')
        add(detail, "%s", event_lock_text(&event->lock).text);
    else if (part == 'c')
        add(detail, "%s",
            event->accident ? "LOST by closing a different descriptor of the file"
                            : causes[event->cause].sentence);
    else if (part == 'w')
        add(detail, "%s[%d]", text_escape_into(escaped, sizeof(escaped), event->opener.comm),
            event->opener.pid);
    else if (part == 'r')
        add(detail, "%u", event->rule);
    else if (part == 'd' && event->length)
        add(detail, ", held for %" PRId64 " ms", event->length);
    else if (part == 'n')
        add(detail, "%" PRIu64, event->count);
    else if (part == 's' && event->count != 1)
        add(detail, "s");
}

void event_detail(const struct event *event, char detail[EVENT_DETAIL_SIZE])
{
    struct label waits_for = event_waits_for(event->state, event->opens);

    detail[0] = '\0';
    for (const char *at = types[event->type].detail; *at; at++) {
        if (*at == '%')
            add_part(detail, event, *++at);
        else
            add(detail, "%c", *at);
    }
    if (event->error)
        add(detail, ": %s", text_errno(event->error).text);
    if (*waits_for.text)
        add(detail, "%s%s, waits for %s", *detail ? "; " : "", event_state_name(event->state),
            waits_for.text);
}

void event_print_heading(FILE *out)
{
    fprintf(out, "%-12s %-17s %-8s %4s %-*s %5s %5s\n", "TIME", "PROCESS", "EVENT", "INO",
            NAME_COLUMNS, "NAME", "LINKS", "OPENS");
}

static int padding(int columns, const char *escaped)
{
    int width = text_width(escaped);

    return width < columns ? columns - width : 0;
}

void event_print(FILE *out, const struct event *event)
{
    char detail[EVENT_DETAIL_SIZE];
    char name[4 * EVENT_PATH_SIZE];
    char comm[4 * COMM_SIZE];
    char process[sizeof(comm) + 16] = "kernel";
    time_t seconds = event->time_ns / NS_PER_S;
    struct tm local;

    localtime_r(&seconds, &local);
    fprintf(out, "%02d:%02d:%02d.%03d ", local.tm_hour, local.tm_min, local.tm_sec,
            (int)(event->time_ns % NS_PER_S / NS_PER_MS));
    event_detail(event, detail);
    if (event->ino == 0) {
        fprintf(out, "%-17s %-8s %s\n", "-", event_type_name(event->type), detail);
        return;
    }
    if (event->process.pid)
        snprintf(process, sizeof(process), "%s[%d]",
                 text_escape_into(comm, sizeof(comm), event->process.comm), event->process.pid);
    text_escape_into(name, sizeof(name), *event->path ? event->path : "(no name)");
    fprintf(out, "%s%*s %-8s %4" PRIu64 " %s%*s %5u %5u%s%s\n", process, padding(17, process), "",
            event_type_name(event->type), event->ino, name, padding(NAME_COLUMNS, name), "",
            event->nlink, event->opens, *detail ? "  " : "", detail);
}

static int set_word(json_t *object, const char *key, const char *word)
{
    return json_object_set_new_nocheck(object, key, json_string_nocheck(word));
}

static int set_flag(json_t *object, const char *key, bool flag)
{
    return json_object_set_new_nocheck(object, key, json_boolean(flag));
}

int event_lock_to_json(json_t *object, const struct lock_span *lock)
{
    return set_word(object, "type", lock->family == LOCK_FLOCK ? "flock" : "fcntl") ||
                   set_word(object, "mode", lock->exclusive ? "write" : "read") ||
                   json_set_number(object, "start", lock->start) ||
                   json_object_set_new(
                       object, "end", lock->end == LOCK_END ? json_null() : json_integer(lock->end))
               ? -1
               : 0;
}

static int set_part(json_t *object, const struct event *event, char part)
{
    switch (part) {
    case 'f':
        return set_word(object, "flags", text_open_flags(event->flags).text);
    case 'u':
        return set_flag(object, "unsynced", event->unsynced);
    case 'x':
        return set_flag(object, "exiting", event->process.exiting);
    case 'p':
        return json_set_text(object, "old_path", event->old_path);
    case 'o':
        return json_set_number(object, "offset", event->offset);
    case 'l':
    case 'd':
        return json_set_number(object, part == 'l' ? "length" : "delay_ms", event->length);
    case 'k':
        return event_lock_to_json(object, &event->lock);
    case 'c':
        return set_word(object, "cause", causes[event->cause].name) ||
               set_flag(object, "accident", event->accident);
    case 'w':
        return json_set_number(object, "opener_pid", event->opener.pid) ||
               json_set_text(object, "opener_comm", event->opener.comm);
    case 'r':
        return json_set_number(object, "rule", event->rule);
    default:
        return json_set_number(object, "count", (int64_t)event->count);
    }
}

json_t *event_to_json(const struct event *event)
{
    struct label waits_for = event_waits_for(event->state, event->opens);
    json_t *object = json_object();

    bool failed =
        json_set_number(object, "seq", (int64_t)event->seq) ||
        json_object_set_new(object, "time", json_real((double)event->time_ns / NS_PER_S)) ||
        set_word(object, "event", event_type_name(event->type)) ||
        json_set_number(object, "ino", (int64_t)event->ino) || json_set_path(object, event->path) ||
        json_set_number(object, "pid", event->process.pid) ||
        json_set_text(object, "comm", event->process.comm) ||
        json_set_number(object, "nlink", event->nlink) ||
        json_set_number(object, "opens", event->opens) ||
        json_set_number(object, "bytes", (int64_t)event->bytes) ||
        (event->ino && set_word(object, "state", event_state_name(event->state))) ||
        (*waits_for.text && set_word(object, "waits_for", waits_for.text)) ||
        (event->handle && json_set_number(object, "handle", (int64_t)event->handle)) ||
        (event->error && set_word(object, "errno", text_errno(event->error).text));

    for (const char *part = types[event->type].fields; *part; part++)
        failed = failed || set_part(object, event, *part);
    return json_unless_failed(object, failed);
}
