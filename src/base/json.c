#include "base/json.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

static bool is_utf8(const char *text)
{
    wchar_t character;

    for (size_t length; *text; text += length) {
        length = text_decode(text, &character);
        if (length == 0)
            return false;
    }
    return true;
}

static json_t *with_replacements(const char *text)
{
    char *copy = malloc(3 * strlen(text) + 1);
    char *end = copy;
    wchar_t character;

    if (!copy)
        return NULL;
    while (*text) {
        size_t length = text_decode(text, &character);

        end = length ? mempcpy(end, text, length) : stpcpy(end, "\xef\xbf\xbd");
        text += length ? length : 1;
    }
    json_t *string = json_stringn(copy, end - copy);
    free(copy);
    return string;
}

static json_t *in_hex(const char *text)
{
    size_t length = strlen(text);
    char *hex = malloc(2 * length + 1);

    if (!hex)
        return NULL;
    for (size_t i = 0; i < length; i++)
        snprintf(hex + 2 * i, 3, "%02x", (unsigned char)text[i]);
    json_t *string = json_stringn(hex, 2 * length);
    free(hex);
    return string;
}

int json_set_text(json_t *object, const char *key, const char *text)
{
    if (is_utf8(text))
        return json_object_set_new_nocheck(object, key, json_string_nocheck(text));
    return json_object_set_new(object, key, with_replacements(text)) |
           json_object_set_new(object, text_label("%s_hex", key).text, in_hex(text));
}

char *json_get_text(const json_t *object, const char *key)
{
    const char *hex = json_get_word(object, text_label("%s_hex", key).text);
    size_t length = strlen(hex) / 2;

    if (length == 0)
        return strdup(json_get_word(object, key));

    char *text = calloc(length + 1, 1);
    for (size_t i = 0; text && i < length; i++)
        text[i] = (char)strtol((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    return text;
}

int json_set_path(json_t *object, const char *path)
{
    int failed = json_set_text(object, "name", text_last_name(path));

    return failed | json_set_text(object, "path", path);
}

int json_set_number(json_t *object, const char *key, int64_t number)
{
    return json_object_set_new_nocheck(object, key, json_integer(number));
}

int64_t json_get_number(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

const char *json_get_word(const json_t *object, const char *key)
{
    const char *word = json_string_value(json_object_get(object, key));

    return word ? word : "";
}

json_t *json_unless_failed(json_t *value, bool failed)
{
    if (!failed)
        return value;
    json_decref(value);
    return NULL;
}

bool json_print(FILE *out, const json_t *value, bool indent)
{
    char *text =
        json_dumps(value, indent ? (JSON_LINE & ~JSON_COMPACT) | JSON_INDENT(2) : JSON_LINE);
    bool printed = text && fputs(text, out) != EOF && fputc('\n', out) != EOF;

    free(text);
    return printed;
}
