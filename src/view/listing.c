#include "view/listing.h"

#include "base/json.h"
#include "view/colour.h"
#include "view/phrases.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

static void print_farewell(const json_t *inode)
{
    const json_t *unlinked = json_object_get(inode, "unlinked");
    time_t seconds = (time_t)json_number_value(json_object_get(unlinked, "time"));
    char when[32] = "";
    struct tm local;

    if (!unlinked)
        return;
    if (localtime_r(&seconds, &local))
        strftime(when, sizeof(when), "%F %T", &local);
    printf("  %s by %s at %s\n", *json_get_word(inode, "path") ? "unlinked" : "made with O_TMPFILE",
           phrase_process(unlinked).text, when);
}

static void print_descriptor(const json_t *holder, const json_t *previous)
{
    if (!holders_share(holder, previous))
        printf("  description (%s)%s\n", phrase_description(holder).text,
               json_get_number(holder, "description") ? ""
                                                      : ", perhaps shared: kcmp() would not say");
    printf("    %s %s%s\n", phrase_process(holder).text, phrase_reference(holder).text,
           json_is_true(json_object_get(holder, "cloexec")) ? ", close-on-exec" : "");
}

static void print_holders(const json_t *inode, bool skipped)
{
    const char *first = skipped ? "a skipped process, " : "";
    const json_t *holders = json_object_get(inode, "holders");
    int64_t unseen = json_get_number(inode, "unseen_handles");
    const json_t *holder;
    size_t i;

    json_array_foreach(holders, i, holder) {
        if (holder_is(holder, "fd"))
            print_descriptor(holder, i ? json_array_get(holders, i - 1) : NULL);
        else
            printf("  %s %s\n",
                   holder_is(holder, "map")   ? "mapped by"
                   : holder_is(holder, "exe") ? "being run by"
                                              : "the working directory of",
                   phrase_process(holder).text);
    }
    if (unseen)
        printf("  %s with no visible holder: %sanother user's process, or in flight on a socket\n",
               phrase_count(unseen, "handle").text, first);
    else if (json_array_size(holders) == 0)
        printf(
            "  no visible holder: %sanother user's process, a bound socket, or the kernel itself\n",
            first);
}

static void print_locks(const json_t *inode, const char *key, const char *relation)
{
    const json_t *lock;
    size_t i;

    json_array_foreach(json_object_get(inode, key), i, lock)
        printf("  %s, %s %s\n", phrase_lock(lock).text, relation, phrase_process(lock).text);
}

static void print_cure(const json_t *inode)
{
    static const struct {
        const char *kind;
        const char *noun;
        const char *one;
        const char *many;
    } cures[] = {
        {"fd", "descriptor", "is closed", "are closed"},
        {"map", "mapping", "is unmapped", "are unmapped"},
        {"exe", "program", "ends", "end"},
        {"cwd", "visitor", "changes directory", "change directory"},
    };
    const json_t *holders = json_object_get(inode, "holders");
    const char *joint = "";

    printf("  freed when ");
    for (size_t kind = 0; kind < sizeof(cures) / sizeof(cures[0]); kind++) {
        int64_t count = 0;

        for (size_t i = 0; i < json_array_size(holders); i++)
            count += holder_is(json_array_get(holders, i), cures[kind].kind);
        if (count == 0)
            continue;
        printf("%s%s %s", joint, phrase_count(count, cures[kind].noun).text,
               count == 1 ? cures[kind].one : cures[kind].many);
        joint = " and ";
    }
    if (!*joint || json_get_number(inode, "unseen_handles"))
        printf("%swhoever cannot be seen lets go", joint);
    putchar('\n');
}

static void print_inode(const json_t *inode, bool mounted, bool skipped)
{
    bool nameless = json_get_number(inode, "nlink") == 0;

    printf("\n%s%s%s: inode %" PRId64 ", %s%s%s, %s\n", colour(COLOUR_BOLD),
           phrase_name(inode).text, colour(COLOUR_PLAIN), json_get_number(inode, "ino"),
           colour(nameless ? COLOUR_YELLOW : COLOUR_PLAIN), phrase_text(inode, "state").text,
           colour(COLOUR_PLAIN), phrase_counts(inode).text);
    print_farewell(inode);
    if (!mounted) {
        puts("  freed at the next mount");
        return;
    }
    print_holders(inode, skipped);
    print_locks(inode, "locks", "held by");
    print_locks(inode, "waiters", "awaited by");
    if (nameless)
        print_cure(inode);
}

static void print_image_heading(const json_t *status)
{
    const json_t *problems = json_object_get(status, "problems");

    printf("%s: an image of format version %" PRId64 ", not mounted; %s\n",
           phrase_text(status, "image").text, json_get_number(status, "version"),
           json_array_size(problems) ? "it is damaged:" : "its counts agree");
    for (size_t i = 0; i < json_array_size(problems); i++) {
        fputs("  ", stdout);
        text_print(stdout, json_string_value(json_array_get(problems, i)));
        putchar('\n');
    }
}

void listing_print(const json_t *status)
{
    const json_t *inodes = json_object_get(status, "inodes");
    const json_t *skipped = json_object_get(status, "skipped");
    bool mounted = *json_get_word(status, "mountpoint");

    if (!mounted)
        print_image_heading(status);
    else
        printf("%s: %s in %s\n", phrase_text(status, "mountpoint").text,
               text_bytes(json_get_number(status, "size_bytes")).text,
               *json_get_word(status, "image") ? phrase_text(status, "image").text : "memory");
    if (*phrase_store_error(status).text)
        printf("%s%s%s\n", colour(COLOUR_RED), phrase_store_error(status).text,
               colour(COLOUR_PLAIN));
    puts(phrase_space(status).text);
    if (json_array_size(skipped))
        printf("%s%s%s\n", colour(COLOUR_YELLOW), phrase_skipped(skipped).text,
               colour(COLOUR_PLAIN));
    if (json_array_size(inodes) == 0)
        puts(mounted ? "Nothing is open, locked or nameless." : "No orphan is waiting.");
    for (size_t i = 0; i < json_array_size(inodes); i++)
        print_inode(json_array_get(inodes, i), mounted, json_array_size(skipped) > 0);
}
