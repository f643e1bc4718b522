#include "daemon/options.h"

#include "base/number.h"
#include "base/report.h"
#include "core/bounds.h"
#include "daemon/paths.h"

#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char help[] =
    "Usage: lastclosefs [-f] [-o OPTION,...] [IMAGE|none] MOUNTPOINT\n"
    "\n"
    "Mount a filesystem that frees a file at its last close, and lets you watch.\n"
    "It lives in memory, or in the file IMAGE, which is made if it does not exist.\n"
    "\n"
    "  -f                  stay in the foreground\n"
    "  -d                  print every FUSE request; implies -f\n"
    "  -o size=SIZE        room for data: 64M, 2G, or 25% of memory; 0 for no limit\n"
    "  -o nr_inodes=COUNT  how many files there can be; 0 for no limit\n"
    "  -o mode=OCTAL       the permissions of the root directory\n"
    "  -o uid=NUMBER       its owner\n"
    "  -o gid=NUMBER       its group\n"
    "  -o semantics=nfs    unlink, lock and fill up as NFS does; the default is posix\n"
    "  -o trace=FILE       write every event to FILE, as JSON Lines\n"
    "  -o trace_reads      also trace reads that the kernel's cache serves\n"
    "  -o writeback_cache  let the kernel hold writes back until close or fsync\n"
    "  -o ro               read-only: write nothing, to the image either\n"
    "  -o allow_root       let root use the mount too\n"
    "  -o ready_fd=FD      write a newline to FD, and close it, once mounted\n"
    "  --help              show this help\n"
    "  --version           show the version\n"
    "\n"
    "Other options, such as allow_other, go to libfuse: see mount.fuse3(8).\n"
    "To unmount: lastclose unmount MOUNTPOINT\n";

/* What fuse_opt_parse() is to do with an argument. */
enum {
    BAD = -1,
    TAKEN = 0,
    FOR_LIBFUSE = 1
};

struct parse {
    struct options *options;
    char *operands[2];
    int operand_count;
    bool reported;
};

int64_t options_memory_blocks(void)
{
    return (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / BLOCK_BYTES;
}

static bool parse_size(const char *text, int64_t *blocks)
{
    size_t length = strlen(text);
    char digits[8];
    uint64_t value;

    if (length > 0 && text[length - 1] == '%' && length <= sizeof(digits)) {
        snprintf(digits, length, "%s", text);
        if (!number_parse(digits, 10, 0, UINT32_MAX, &value))
            return false;
        *blocks = options_memory_blocks() * (int64_t)value / 100;
        return true;
    }
    if (!number_parse_size(text, &value))
        return false;
    *blocks = (int64_t)((value + BLOCK_BYTES - 1) / BLOCK_BYTES);
    return true;
}

static bool parse_count(const char *text, int64_t *count)
{
    return number_parse_size(text, (uint64_t *)count);
}

static bool parse_mode(const char *text, int64_t *mode)
{
    return number_parse(text, 8, 0, 07777, (uint64_t *)mode);
}

static bool parse_id(const char *text, int64_t *id)
{
    return number_parse(text, 10, 0, UINT32_MAX - 1, (uint64_t *)id);
}

static bool parse_fd(const char *text, int64_t *fd)
{
    return number_parse(text, 10, 3, INT_MAX, (uint64_t *)fd) && fcntl((int)*fd, F_GETFD) >= 0;
}

static const struct {
    const char *name;
    size_t offset;
    bool (*parse)(const char *text, int64_t *value);
    const char *expected;
} numeric_options[] = {
    {"size", offsetof(struct options, blocks), parse_size, "a size such as 4096, 64M, 2G or 25%"},
    {"nr_inodes", offsetof(struct options, inodes), parse_count, "a count such as 500 or 10k"},
    {"mode", offsetof(struct options, mode), parse_mode, "an octal mode such as 755 or 1777"},
    {"uid", offsetof(struct options, uid), parse_id, "a user's number, as from id -u"},
    {"gid", offsetof(struct options, gid), parse_id, "a group's number, as from id -g"},
    {"ready_fd", offsetof(struct options, ready_fd), parse_fd, "an open descriptor above 2"},
};

/* What follows "name=", "" for the name alone, or NULL if this is another option. */
static const char *value_of(const char *option, const char *name)
{
    size_t length = strlen(name);

    if (strncmp(option, name, length) != 0 || (option[length] && option[length] != '='))
        return NULL;
    return option + length + (option[length] == '=');
}

static int take_valued(struct options *options, const char *option)
{
    const char *value;

    for (size_t i = 0; i < sizeof(numeric_options) / sizeof(numeric_options[0]); i++) {
        value = value_of(option, numeric_options[i].name);
        if (!value)
            continue;
        if (numeric_options[i].parse(value,
                                     (int64_t *)((char *)options + numeric_options[i].offset)))
            return TAKEN;
        report("bad option %s: give %s", option, numeric_options[i].expected);
        return BAD;
    }
    value = value_of(option, "semantics");
    if (value) {
        options->nfs = strcmp(value, "nfs") == 0;
        if (options->nfs || strcmp(value, "posix") == 0)
            return TAKEN;
        report("bad option %s: give posix or nfs", option);
        return BAD;
    }
    value = value_of(option, "trace");
    if (value && *value && strlen(value) < sizeof(options->trace)) {
        snprintf(options->trace, sizeof(options->trace), "%s", value);
        return TAKEN;
    }
    if (value) {
        report("bad option %s: give a file's name", option);
        return BAD;
    }
    /* libfuse wants to be told this twice: here, and again when the kernel connects. */
    value = value_of(option, "max_read");
    if (value)
        options->max_read = strtoul(value, NULL, 10);
    return FOR_LIBFUSE;
}

static bool is_either(const char *option, const char *one, const char *other)
{
    return strcmp(option, one) == 0 || strcmp(option, other) == 0;
}

static int take_option(struct options *options, const char *option)
{
    if (is_either(option, "-h", "--help"))
        exit(fputs(help, stdout) == EOF || fflush(stdout) != 0 ? 2 : 0);
    if (is_either(option, "-V", "--version"))
        exit(printf("lastclosefs %s\n", PACKAGE_VERSION) < 0 || fflush(stdout) != 0 ? 2 : 0);
    if (strcmp(option, "-f") == 0) {
        options->foreground = true;
        return TAKEN;
    }
    if (strcmp(option, "writeback_cache") == 0) {
        options->writeback_cache = true;
        return TAKEN;
    }
    if (strcmp(option, "trace_reads") == 0) {
        options->trace_reads = true;
        return TAKEN;
    }
    if (strcmp(option, "allow_root") == 0) {
        options->allow_root = options->checks_permissions = true;
        return TAKEN;
    }
    if (strcmp(option, "relatime") == 0) /* the default, which some versions of libfuse refuse */
        return TAKEN;
    options->foreground |= is_either(option, "-d", "debug");
    options->checks_permissions |= is_either(option, "allow_other", "default_permissions");
    if (is_either(option, "ro", "rw"))
        options->read_only = strcmp(option, "ro") == 0;
    options->no_atime |= strcmp(option, "noatime") == 0;
    return take_valued(options, option);
}

static int take_argument(void *context, const char *argument, int key, struct fuse_args *out)
{
    struct parse *parse = context;
    int result = TAKEN;

    (void)out;
    if (key != FUSE_OPT_KEY_NONOPT) {
        result = take_option(parse->options, argument);
    } else if (parse->operand_count < 2) {
        parse->operands[parse->operand_count++] = (char *)argument;
    } else {
        report("unexpected argument '%s'; see lastclosefs --help", argument);
        result = BAD;
    }
    parse->reported = result == BAD;
    return result;
}

/* The user's own fsname comes after ours and wins. The subtype is how lastclose knows a mount. */
static bool add_our_options(struct options *options)
{
    struct fuse_args *args = &options->for_libfuse;
    char fsname[PATH_MAX + 16];
    char *escaped = NULL;

    snprintf(fsname, sizeof(fsname), "-ofsname=%s",
             *options->image ? options->image : "lastclosefs");

    bool added =
        fuse_opt_add_opt_escaped(&escaped, fsname) == 0 &&
        fuse_opt_insert_arg(args, 1, escaped) == 0 &&
        fuse_opt_add_arg(args, "-osubtype=lastclosefs") == 0 &&
        (!options->allow_root || fuse_opt_add_arg(args, "-oallow_other") == 0) &&
        (!options->checks_permissions || fuse_opt_add_arg(args, "-odefault_permissions") == 0);
    free(escaped);
    return added;
}

static void ignore_log(enum fuse_log_level level, const char *format, va_list arguments)
{
    (void)level;
    (void)format;
    (void)arguments;
}

bool options_parse(struct options *options, int argc, char **argv)
{
    struct parse parse = {.options = options};

    *options = (struct options){
        .blocks = OPTION_UNSET,
        .inodes = OPTION_UNSET,
        .mode = OPTION_UNSET,
        .uid = OPTION_UNSET,
        .gid = OPTION_UNSET,
        .ready_fd = OPTION_UNSET,
        .checks_permissions = getuid() != 0,
        .for_libfuse = FUSE_ARGS_INIT(argc, argv),
    };
    fuse_set_log_func(ignore_log);
    if (fuse_opt_parse(&options->for_libfuse, &parse, NULL, take_argument) != 0) {
        if (!parse.reported)
            report("-o needs a value; see lastclosefs --help");
        return false;
    }
    if (parse.operand_count == 0) {
        report("the mount point is missing; see lastclosefs --help");
        return false;
    }

    const char *image = parse.operand_count == 2 ? parse.operands[0] : "none";
    return paths_find_point(parse.operands[parse.operand_count - 1], options->point) &&
           (strcmp(image, "none") == 0 ||
            paths_find_image(image, options->point, options->image)) &&
           add_our_options(options);
}
