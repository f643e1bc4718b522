#include "view/phrases.h"

#include "base/json.h"
#include "base/memory.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define NAME_BYTES_SHOWN 200
#define SKIPPED_SHOWN 8

struct phrase phrase(const char *format, ...)
{
    struct phrase result;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(result.text, sizeof(result.text), format, arguments);
    va_end(arguments);
    return result;
}

struct phrase phrase_count(int64_t count, const char *noun)
{
    return phrase("%" PRId64 " %s%s", count, noun, count == 1 ? "" : "s");
}

/* Of a long path, the end says the most. */
struct phrase phrase_text(const json_t *object, const char *key)
{
    char *text = must(json_get_text(object, key));
    size_t length = strlen(text);
    const char *shown = length > NAME_BYTES_SHOWN ? text + length - NAME_BYTES_SHOWN : text;
    struct phrase result = {"..."};
    size_t lead = shown == text ? 0 : strlen(result.text);

    while (lead && (*shown & 0xc0) == 0x80)
        shown++;
    text_escape_into(result.text + lead, sizeof(result.text) - lead, shown);
    free(text);
    return result;
}

struct phrase phrase_name(const json_t *inode)
{
    return *json_get_word(inode, "path") ? phrase_text(inode, "path") : phrase("(no name)");
}

struct phrase phrase_counts(const json_t *inode)
{
    return phrase("%s, %s, %s", phrase_count(json_get_number(inode, "nlink"), "link").text,
                  phrase_count(json_get_number(inode, "opens"), "open").text,
                  text_bytes(json_get_number(inode, "bytes")).text);
}

struct phrase phrase_process(const json_t *object)
{
    int64_t pid = json_get_number(object, "pid");

    return pid ? phrase("%s[%" PRId64 "]", phrase_text(object, "comm").text, pid)
               : phrase("an unknown process");
}

bool holder_is(const json_t *holder, const char *kind)
{
    return strcmp(json_get_word(holder, "kind"), kind) == 0;
}

bool holder_is_path(const json_t *holder)
{
    return strncmp(json_get_word(holder, "flags"), "path", strlen("path")) == 0;
}

bool holders_share(const json_t *one, const json_t *other)
{
    int64_t description = json_get_number(one, "description");

    return description && description == json_get_number(other, "description");
}

struct phrase phrase_reference(const json_t *holder)
{
    if (holder_is(holder, "fd"))
        return phrase("fd %" PRId64, json_get_number(holder, "fd"));
    if (holder_is(holder, "map"))
        return phrase("mapping");
    return phrase(holder_is(holder, "exe") ? "program" : "cwd");
}

struct phrase phrase_description(const json_t *holder)
{
    if (holder_is_path(holder))
        return phrase("O_PATH");
    return phrase("%s, offset %" PRId64, json_get_word(holder, "flags"),
                  json_get_number(holder, "offset"));
}

struct phrase phrase_lock(const json_t *lock)
{
    struct lock_span span = {
        .family = strcmp(json_get_word(lock, "type"), "flock") == 0 ? LOCK_FLOCK : LOCK_FCNTL,
        .exclusive = strcmp(json_get_word(lock, "mode"), "write") == 0,
        .start = json_get_number(lock, "start"),
        .end = json_is_null(json_object_get(lock, "end")) ? LOCK_END : json_get_number(lock, "end"),
    };

    return phrase("%s", event_lock_text(&span).text);
}

struct phrase phrase_space(const json_t *status)
{
    int64_t used = json_get_number(status, "used_bytes");
    int64_t orphaned = json_get_number(status, "orphan_bytes");

    return phrase("df %s = du %s + %s in %s", text_bytes(used).text,
                  text_bytes(used - orphaned).text, text_bytes(orphaned).text,
                  phrase_count(json_get_number(status, "nameless_inodes"), "nameless inode").text);
}

struct phrase phrase_skipped(const json_t *skipped)
{
    size_t count = json_array_size(skipped);
    struct phrase text =
        phrase("Skipped %zu process%s stuck in exec or on a mount", count, count == 1 ? "" : "es");

    for (size_t i = 0; i < count && i < SKIPPED_SHOWN; i++)
        text = phrase("%s%s %s", text.text, i ? "," : ":",
                      phrase_process(json_array_get(skipped, i)).text);
    return count > SKIPPED_SHOWN ? phrase("%s and %zu more", text.text, count - SKIPPED_SHOWN)
                                 : text;
}

struct phrase phrase_store_error(const json_t *status)
{
    char *text = must(json_get_text(status, "store_error"));
    struct phrase escaped;

    text_escape_into(escaped.text, sizeof(escaped.text), text);
    free(text);
    return *escaped.text ? phrase("NOT STORED: %s", escaped.text) : escaped;
}
