#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <langinfo.h>
#include <locale.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>
#include <wctype.h>

#define ESCAPED_CHARACTER_SIZE 8
#define ERRNO_MAX 256

static bool locale_is_utf8;

void text_init(void)
{
    locale_is_utf8 = setlocale(LC_CTYPE, "") && strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
    if (!locale_is_utf8)
        setlocale(LC_CTYPE, "C.UTF-8");
}

const char *text_sign(const char *unicode, const char *ascii)
{
    return locale_is_utf8 ? unicode : ascii;
}

size_t text_decode(const char *text, wchar_t *character)
{
    mbstate_t state = {0};

    if ((unsigned char)*text < 0x80) {
        *character = (unsigned char)*text;
        return 1;
    }
    size_t length = mbrtowc(character, text, strnlen(text, 4), &state);
    return length > 4 || *character > 0x10ffff ? 0 : length;
}

static bool reorders_line(wchar_t character)
{
    return (character >= 0x2028 && character <= 0x202e) ||
           (character >= 0x2066 && character <= 0x2069);
}

/* Writes the first character of the text, or its escape, and returns the bytes used up. */
static size_t escape_character(char out[ESCAPED_CHARACTER_SIZE], const char *text)
{
    static const char controls[] = "\n\t\r";
    wchar_t character;
    size_t length = text_decode(text, &character);

    if (length > 0 && iswprint(character) && !reorders_line(character)) {
        memcpy(out, text, length);
        out[length] = '\0';
        return length;
    }
    const char *control = strchr(controls, *text);
    if (control)
        snprintf(out, ESCAPED_CHARACTER_SIZE, "\\%c", "ntr"[control - controls]);
    else
        snprintf(out, ESCAPED_CHARACTER_SIZE, "\\x%02x", (unsigned char)*text);
    return 1;
}

char *text_escape_into(char *buffer, size_t size, const char *text)
{
    size_t used = 0;

    while (*text) {
        char piece[ESCAPED_CHARACTER_SIZE];

        text += escape_character(piece, text);
        size_t length = strlen(piece);
        if (used + length >= size)
            break;
        memcpy(buffer + used, piece, length);
        used += length;
    }
    buffer[used] = '\0';
    return buffer;
}

void text_print(FILE *out, const char *text)
{
    while (*text) {
        char piece[ESCAPED_CHARACTER_SIZE];

        text += escape_character(piece, text);
        fputs(piece, out);
    }
}

int text_width(const char *escaped)
{
    int width = 0;

    while (*escaped) {
        wchar_t character;
        size_t length = text_decode(escaped, &character);
        int columns = length ? wcwidth(character) : 1;

        width += columns < 0 ? 1 : columns;
        escaped += length ? length : 1;
    }
    return width;
}

const char *text_last_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

struct label text_label(const char *format, ...)
{
    struct label label;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(label.text, sizeof(label.text), format, arguments);
    va_end(arguments);
    return label;
}

struct label text_bytes(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    uint64_t scale = 1;
    size_t unit = 0;

    for (; bytes / scale >= 1024; scale *= 1024)
        unit++;
    return text_label("%.*f %s", bytes % scale ? 1 : 0, (double)bytes / (double)scale, units[unit]);
}

struct label text_errno(int error)
{
    const char *name = strerrorname_np(error);

    return name ? text_label("%s", name) : text_label("errno %d", error);
}

struct label text_open_flags(int flags)
{
    static const char *const modes[] = {"ro", "wo", "rw", "ioctl"};

    return text_label("%s%s%s%s%s%s", flags & O_PATH ? "path" : modes[flags & O_ACCMODE],
                      flags & O_APPEND ? ",append" : "", flags & O_NONBLOCK ? ",nonblock" : "",
                      flags & O_DSYNC ? ",sync" : "", flags & O_DIRECT ? ",direct" : "",
                      (flags & O_TMPFILE) == O_TMPFILE ? ",tmpfile" : "");
}

int text_parse_errno(const char *name)
{
    if (strcasecmp(name, "EWOULDBLOCK") == 0)
        return EWOULDBLOCK;
    if (strcasecmp(name, "ENOTSUP") == 0)
        return ENOTSUP;
    for (int error = 1; error < ERRNO_MAX; error++) {
        const char *known = strerrorname_np(error);

        if (known && strcasecmp(name, known) == 0)
            return error;
    }
    return 0;
}

int text_parse_signal(const char *name)
{
    if (strcasecmp(name, "SIGPOLL") == 0)
        return SIGIO;
    for (int signal = 1; signal <= SIGSYS; signal++)
        if (strcasecmp(name, text_signal(signal).text) == 0)
            return signal;
    return 0;
}

struct label text_signal(int signal)
{
    const char *name = signal == SIGIO ? "IO" : sigabbrev_np(signal);

    return name ? text_label("SIG%s", name) : text_label("signal %d", signal);
}

const char *text_file_type(unsigned mode)
{
    switch (mode & S_IFMT) {
    case S_IFREG:
        return "file";
    case S_IFDIR:
        return "directory";
    case S_IFLNK:
        return "symlink";
    case S_IFIFO:
        return "fifo";
    case S_IFSOCK:
        return "socket";
    default:
        return "device";
    }
}
