#include "script/parse/source.h"

#include "base/memory.h"
#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/*
 * The encoding that the file declares with a byte-order mark. A script's first character is
 * ASCII, so without a mark the side that its zero byte is on gives UTF-16 away.
 */
static const char *wide_encoding(const char *bytes, size_t size)
{
    if (size >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (size >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (size >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return NULL;
}

/* Converts as much as is valid, and says whether that was all. */
static bool convert(const char *encoding, const char *bytes, size_t size, char *out, size_t *length)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = (char *)bytes;
    char *end = out;
    size_t room = 2 * size;

    if ((intptr_t)converter != -1) {
        iconv(converter, &in, &size, &end, &room);
        iconv_close(converter);
    }
    *length = end - out;
    return size == 0;
}

/* Rewrites the text in place, counting its lines as far as it is sound. */
static bool tidy(char *text, size_t length, struct problem *problem)
{
    const char *end = text + length;
    char *out = text;
    bool line_start = true;
    wchar_t character;

    problem->line = 1;
    for (const char *in = text; in < end;) {
        size_t size = text_decode(in, &character);

        if (*in == '\0')
            return refuse(problem, "a NUL byte: this is not a text file");
        if (size == 0)
            return refuse(problem, "the byte \\x%02x is not UTF-8; save the file as UTF-8",
                          (unsigned char)*in);
        if (*in == '\r' || *in == '\n') {
            size = in[0] == '\r' && in[1] == '\n' ? 2 : 1;
            *out++ = '\n';
            problem->line++;
            line_start = true;
        } else if (!line_start || strncmp(in, BYTE_ORDER_MARK, 3) != 0) {
            /* Files that were joined with cat have a mark at the start of each. */
            out = (char *)memmove(out, in, size) + size;
            line_start = false;
        }
        in += size;
    }
    if (!line_start)
        *out++ = '\n';
    *out = '\0';
    return true;
}

char *source_decode(const char *bytes, size_t size, struct problem *problem)
{
    const char *encoding = wide_encoding(bytes, size);
    char *text = must(calloc(2 * size + 2, 1));
    size_t length = size;
    bool whole = !encoding || convert(encoding, bytes, size, text, &length);

    if (!encoding)
        memcpy(text, bytes, size);
    if (tidy(text, length, problem) &&
        (whole || refuse(problem, "this is not valid %s; save the file as UTF-8", encoding)))
        return text;
    free(text);
    return NULL;
}

char *source_read(const char *path, struct problem *problem)
{
    char *bytes = must(malloc(SOURCE_SIZE_MAX + 1));
    FILE *file = fopen(path, "re");
    size_t size = file ? fread(bytes, 1, SOURCE_SIZE_MAX + 1, file) : 0;
    char *text = NULL;

    problem->line = 0;
    if (!file || ferror(file))
        problem_set(problem, "%s", strerror(errno));
    else if (size > SOURCE_SIZE_MAX)
        problem_set(problem, "a script may be %s at most", text_bytes(SOURCE_SIZE_MAX).text);
    else
        text = source_decode(bytes, size, problem);
    if (file)
        fclose(file);
    free(bytes);
    return text;
}
