/*
 * parser-fuzz SEED ROUNDS FILE...: mangles the scripts and parses them. Each must be refused with
 * a cause, or be accepted with calls that are safe to print.
 */
#include "support.h"

#include "script/parse/parser.h"
#include "script/parse/source.h"

#define ROOM 65536

static size_t mangle(char *text, size_t size, uint64_t *state)
{
    static const char *const pieces[] = {
        "\"",
        "\\",
        "\\x",
        "=>",
        "=",
        ":",
        "&",
        "\n",
        "\r",
        "#",
        "..",
        "/",
        " or ",
        "\xff",
        "\033",
        "é",
        "check x\n",
        "await",
        "99999999999999999999",
        "crash\n",
        "-1",
    };
    size_t at = random_below(state, size);
    size_t from = random_below(state, size);
    size_t length = random_below(state, size - (at > from ? at : from)) % 300;
    const char *piece = pieces[random_below(state, COUNT_OF(pieces))];

    switch (random_below(state, 4)) {
    case 0:
        text[at] = (char)random_below(state, 256);
        return size;
    case 1:
        memmove(text + at, text + at + length, size - at - length);
        return size - length;
    case 2:
        memmove(text + at, text + from, length);
        return size;
    default:
        length = strlen(piece);
        memmove(text + at + length, text + at, size - at);
        memmove(text + at, piece, length);
        return size + length;
    }
}

static bool parse(const char *bytes, size_t size)
{
    struct problem problem = {0};
    char *text = source_decode(bytes, size, &problem);
    struct script *scripts = text ? script_parse(text, "file", "name", &problem) : NULL;
    bool accepted = scripts;

    REQUIRE(accepted || *problem.text);
    for (const struct script *script = scripts; script; script = script->next) {
        for (size_t i = 0; i < script->step_count; i++) {
            char *call = step_as_c(&script->scope, script->steps[i]);

            REQUIRE(!strpbrk(call, "\033\n\r"));
            free(call);
        }
    }
    script_free(scripts);
    free(text);
    return accepted;
}

int main(int argc, char **argv)
{
    static char text[ROOM];
    long accepted = 0;

    REQUIRE(argc > 3);
    text_init();

    uint64_t state = strtoull(argv[1], NULL, 10);
    long rounds = strtol(argv[2], NULL, 10);
    for (long round = 0; round < rounds; round++) {
        FILE *file = fopen(argv[3 + random_below(&state, argc - 3)], "r");

        REQUIRE(file);
        size_t size = fread(text, 1, ROOM / 2, file);
        fclose(file);
        for (uint64_t i = random_below(&state, 4); i < 4; i++)
            size = mangle(text, size, &state);
        accepted += parse(text, size);
    }
    printf("%ld accepted, %ld refused\n", accepted, rounds - accepted);
    return accepted == 0 || accepted == rounds;
}
