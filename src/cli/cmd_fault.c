/* lastclose fault: rules that make close(), fsync() or write() fail or wait. */
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/command.h"
#include "client/connection.h"
#include "protocol/faults.h"

#include <inttypes.h>
#include <libsmartcols.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *heading;
    const char *key;
    const char *absent;
} columns[] = {
    {"RULE", "id", ""},        {"ERRNO", "errno", "-"},   {"DELAY", "delay_ms", ""},
    {"PATH", "path", "any"},   {"COMM", "comm", "any"},   {"PID", "pid", "any"},
    {"NTH", "nth", ""},        {"TIMES", "times", "all"}, {"MATCHED", "matches", ""},
    {"STRUCK", "strikes", ""}, {"ON", "on", "close"},
};

#define COLUMN_COUNT (sizeof(columns) / sizeof(columns[0]))

/* The options of add. Each is 0 or NULL if it was not given. */
struct rule {
    const char *path, *comm;
    uint64_t error, pid, nth, times, delay_ms, calls;
};

static void take_option(struct rule *rule, int key)
{
    const struct command *self = &command_fault;

    if (key == 'c' && *optarg == '/')
        command_misuse(self, "--comm takes a command's name, such as %s", text_last_name(optarg));
    if ((key == 'c' || key == 'g') && (!*optarg || strlen(optarg) > 1024))
        command_misuse(self, "--%s takes from 1 to 1024 bytes", key == 'c' ? "comm" : "path");
    if (key == 'e' && !close_can_give(text_parse_errno(optarg)))
        command_misuse(self, "close() of an open file cannot give %s, only " CLOSE_ERRORS_TEXT,
                       optarg);

    if (key == 'o' && !fault_calls_parse(optarg))
        command_misuse(self, "--on takes close, fsync or write, or several with commas, not '%s'",
                       optarg);

    if (key == 'o')
        rule->calls |= fault_calls_parse(optarg);
    else if (key == 'e')
        rule->error = text_parse_errno(optarg);
    else if (key == 'g')
        rule->path = optarg;
    else if (key == 'c')
        rule->comm = optarg;
    else if (key == 'p')
        rule->pid = command_number(self, "--pid", optarg, 1, INT32_MAX);
    else if (key == 'n')
        rule->nth = command_number(self, "--nth", optarg, 1, INT64_MAX);
    else if (key == 't')
        rule->times = command_number(self, "--times", optarg, 1, INT64_MAX);
    else
        rule->delay_ms = command_number(self, "--delay", optarg, 1, FAULT_DELAY_MAX_MS);
}

static json_t *number_if_given(uint64_t number)
{
    return number ? json_integer((json_int_t)number) : NULL;
}

static json_t *rule_to_json(const struct rule *rule)
{
    json_t *json =
        must(json_pack("{so* so* so* so* so* so*}", "calls", number_if_given(rule->calls), "errno",
                       number_if_given(rule->error), "pid", number_if_given(rule->pid), "nth",
                       number_if_given(rule->nth), "times", number_if_given(rule->times),
                       "delay_ms", number_if_given(rule->delay_ms)));

    if (rule->path)
        json_set_text(json, "path", rule->path);
    if (rule->comm)
        json_set_text(json, "comm", rule->comm);
    return json;
}

/* The daemon's paths start at the root of the mount; a user's may start with "./" or the mount. */
static void anchor_glob(struct rule *rule, const char *point, const char *typed)
{
    const char *glob = rule->path;
    char *resolved = realpath(typed, NULL);
    const char *roots[] = {".", point, resolved && strcmp(resolved, point) == 0 ? typed : point};

    for (size_t i = 0; i < sizeof(roots) / sizeof(roots[0]); i++) {
        size_t length = strlen(roots[i]);

        length -= roots[i][length - 1] == '/';
        if (strncmp(glob, roots[i], length) == 0 && glob[length] == '/')
            rule->path = glob + length;
    }
    free(resolved);
}

static void fill_cell(struct libscols_line *line, size_t column, const json_t *fault)
{
    const char *key = columns[column].key;
    const json_t *value = json_object_get(fault, key);
    char *text = must(json_get_text(fault, key));
    char cell[4096] = "";

    if (json_is_array(value))
        for (size_t i = 0; i < json_array_size(value) && i < FAULT_CALLS; i++) {
            char *end = stpcpy(cell + strlen(cell), i ? "," : "");

            text_escape_into(end, 16, json_string_value(json_array_get(value, i)) ?: "");
        }
    else if (json_is_integer(value))
        snprintf(cell, sizeof(cell), "%" PRId64 "%s", json_get_number(fault, key),
                 strcmp(key, "delay_ms") == 0 ? " ms" : "");
    else
        text_escape_into(cell, sizeof(cell), json_is_string(value) ? text : columns[column].absent);
    scols_line_set_data(line, column, cell);
    free(text);
}

static void print_faults(const json_t *faults)
{
    if (json_array_size(faults) == 0) {
        puts("No rule stands.");
        return;
    }

    struct libscols_table *table = must(scols_new_table());
    scols_table_enable_noencoding(table, 1);
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        must(scols_table_new_column(table, columns[i].heading, 0, 0));
    for (size_t row = 0; row < json_array_size(faults); row++) {
        struct libscols_line *line = must(scols_table_new_line(table, NULL));

        for (size_t i = 0; i < COLUMN_COUNT; i++)
            fill_cell(line, i, json_array_get(faults, row));
    }
    scols_print_table(table);
    scols_unref_table(table);
}

static void print_reply(const char *action, const json_t *reply)
{
    int64_t cleared = json_get_number(reply, "cleared");

    if (strcmp(action, "add") == 0)
        printf("Added rule %" PRId64 ".\n", json_get_number(reply, "id"));
    else if (strcmp(action, "clear") == 0)
        printf("Cleared %" PRId64 " rule%s.\n", cleared, cleared == 1 ? "" : "s");
    else
        print_faults(json_object_get(reply, "faults"));
}

static int run(int argc, char **argv)
{
    struct rule rule = {0};
    struct connection connection;
    bool has_rule = false;
    bool json = false;

    for (int key; (key = command_next_option(&command_fault, argc, argv)) != -1;) {
        json |= key == 'j';
        has_rule |= key != 'j';
        if (key != 'j')
            take_option(&rule, key);
    }

    const char *action = optind < argc ? argv[optind++] : "";
    if (strcmp(action, "add") != 0 && strcmp(action, "list") != 0 && strcmp(action, "clear") != 0)
        command_misuse(&command_fault, "say add, list or clear first");
    if (strcmp(action, "add") != 0 && has_rule)
        command_misuse(&command_fault, "the options of a rule go with add, not with %s", action);
    if (!connection_open(&connection, command_operand(&command_fault, argc, argv, "MOUNTPOINT")))
        exit(EXIT_TROUBLE);
    if (rule.path) {
        /* realpath() could wait for a stopped daemon. */
        if (!connection_ping(&connection))
            exit(EXIT_TROUBLE);
        anchor_glob(&rule, connection.mount.point, argv[optind]);
    }

    json_t *reply =
        connection_ask(&connection, text_label("fault-%s", action).text, rule_to_json(&rule));
    connection_close(&connection);
    if (!reply)
        return EXIT_TROUBLE;
    if (json)
        json_print(stdout, reply, true);
    else
        print_reply(action, reply);
    json_decref(reply);
    return EXIT_WELL;
}

const struct command command_fault = {
    .name = "fault",
    .usage = "add MOUNTPOINT [OPTION...]\nlist|clear [--json] MOUNTPOINT",
    .summary = "make close(), fsync() or write() fail or wait",
    .description = "Add, list or clear rules that make a call fail or wait. With EIO, ENOSPC or\n"
                   "EDQUOT, the first of the rule's calls to follow an unsynced write reports the\n"
                   "error, once, as on NFS. EINTR, and a delay alone, need no write before them.\n"
                   "After a close that fails, the descriptor is gone all the same.",
    .options =
        (const struct command_option[]){
            {'o', "on", "CALL,...", "any of close (the default), fsync and write"},
            {'e', "errno", "NAME", CLOSE_ERRORS_TEXT " (default: EIO)"},
            {'g', "path", "GLOB", "only these files; with no slash, in any directory"},
            {'c', "comm", "NAME", "only calls by this command"},
            {'p', "pid", "N", "only calls by this process"},
            {'n', "nth", "N", "strike the Nth match, and none before it"},
            {'t', "times", "N", "strike N times (default: once with --nth, else always)"},
            {'d', "delay", "MS", "hold the call back; without --errno it then succeeds"},
            {'j', "json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
