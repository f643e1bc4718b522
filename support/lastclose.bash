# A scratch lastclosefs for a shell test, and assertions on it. See docs/bats.md.
#
# Despite its name this is POSIX sh. Functions with ( ) for a body run in a subshell, which keeps
# their variables and redirections away from the test. Beside the mount point are two files of
# ours: MOUNT.trace, which is the trace or a link to it, and MOUNT.mark.

# lastclose_mount [OPTIONS]: mounts one on $LASTCLOSE_MOUNT.
lastclose_mount() {
    LASTCLOSE_MOUNT=${BATS_TEST_TMPDIR:-${TMPDIR:-/tmp}}
    [ "${LASTCLOSE_MOUNT#/}" != "$LASTCLOSE_MOUNT" ] || LASTCLOSE_MOUNT=$PWD/$LASTCLOSE_MOUNT
    LASTCLOSE_MOUNT=$(mktemp -d "$LASTCLOSE_MOUNT/lastclose.XXXXXX") || return
    _lastclose_start "${1:-}" || {
        set -- "$?"
        _lastclose_remove
        return "$1"
    }
}

# For teardown. It works with files still open, and if nothing was mounted.
lastclose_unmount() {
    [ -n "${LASTCLOSE_MOUNT:-}" ] || return 0
    case $PWD/ in "$LASTCLOSE_MOUNT"/*) cd / || return ;; esac
    timeout 60 fusermount3 -uz "$LASTCLOSE_MOUNT" && _lastclose_remove
}

# Assertions on events look only at those after this.
lastclose_mark() (
    _lastclose_ask || exit
    _lastclose_field seq >"$LASTCLOSE_MOUNT.mark"
)

assert_orphans() {
    _lastclose_assert_total nameless_inodes "${1:-}"
}

assert_orphan_bytes() {
    _lastclose_assert_total orphan_bytes "${1:-}"
}

assert_used_bytes() {
    _lastclose_assert_total used_bytes "${1:-}"
}

assert_open_handles() {
    _lastclose_assert_total handles "${1:-}"
}

# assert_events EVENT...|none
assert_events() (
    _lastclose_ask || exit
    _lastclose_assert_events '' "$@"
)

# assert_events_on FILE EVENT...|none
assert_events_on() (
    _lastclose_ask || exit
    file=$(realpath -mz --relative-base="$LASTCLOSE_MOUNT" -- "${1:-}" | _lastclose_hex)
    case $file in '' | 2f*) _lastclose_misuse "$(_lastclose_quote "${1:-}") is not on the mount" ;; esac
    shift
    _lastclose_assert_events "${file%00}" "$@"
)

# assert_locked FILE [read|write] [fcntl|flock] [pid=N] [comm=NAME]
assert_locked() (
    _lastclose_ask || exit
    count=$(_lastclose_count_locks "$@") || exit
    [ "$count" -gt 0 ] || _lastclose_fail "no such lock: $(_lastclose_quote "$@")"
)

# assert_unlocked FILE [read|write] [fcntl|flock] [pid=N] [comm=NAME]
assert_unlocked() (
    _lastclose_ask || exit
    count=$(_lastclose_count_locks "$@") || exit
    [ "$count" -eq 0 ] || _lastclose_fail "still locked: $(_lastclose_quote "$@")"
)

assert_never_hidden() (
    _lastclose_ask || exit
    [ "$(_lastclose_field semantics)" = nfs ] ||
        _lastclose_misuse "only a mount with semantics=nfs ever hides a name"
    count=$(_lastclose_field hidden_names_made)
    [ "$count" != 0 ] || exit 0
    echo "hidden_names_made: wanted 0, got $count" >&2
    # shellcheck disable=SC2016
    _lastclose_has_trace && _lastclose_awk '
        field("event") == "\"hide\"" {
            printf "%s was removed by %s while it was open (%s had opened it), and became %s\n",
                field("old_path"), process(""), process("opener_"), field("name")
        }' <"$LASTCLOSE_MOUNT.trace" >&2
    _lastclose_fail
)

# The rest is not for tests to call.

# A daemon writes one trace, so if the options ask for one, that is the one to read.
_lastclose_start() (
    options=$1
    trace=$(_lastclose_trace_option "$options")
    if [ -n "$trace" ]; then
        [ "${trace#/}" != "$trace" ] || trace=$PWD/$trace
        ln -s -- "$trace" "$LASTCLOSE_MOUNT.trace" || exit
    else
        options=trace=$(printf '%s\n' "$LASTCLOSE_MOUNT.trace" | LC_ALL=C sed 's/[\\,]/\\&/g')${options:+,$options}
    fi
    echo 0 >"$LASTCLOSE_MOUNT.mark" && timeout 60 lastclosefs -o "$options" "$LASTCLOSE_MOUNT" 3>&-
)

# The file of the last trace= in the options. As in libfuse, a backslash escapes the next
# character, or starts three octal digits.
_lastclose_trace_option() {
    LASTCLOSE_OPTIONS=$1 LC_ALL=C awk 'BEGIN {
        text = ENVIRON["LASTCLOSE_OPTIONS"] ","
        for (i = 1; i <= length(text); i++) {
            c = substr(text, i, 1)
            if (c == ",") {
                if (option ~ /^trace=/) file = substr(option, 7)
                option = ""
            } else if (substr(text, i, 4) ~ /^\\[0-3][0-7][0-7]/) {
                code = 64 * substr(text, i + 1, 1) + 8 * substr(text, i + 2, 1) + substr(text, i + 3, 1)
                option = option sprintf("%c", code)
                i += 3
            } else {
                option = option (c == "\\" ? substr(text, ++i, 1) : c)
            }
        }
        print file
    }'
}

_lastclose_remove() {
    rm -f -- "$LASTCLOSE_MOUNT.trace" "$LASTCLOSE_MOUNT.mark" && rmdir -- "$LASTCLOSE_MOUNT" && LASTCLOSE_MOUNT=
}

# Sets $status_json, which shows the effect of every close that has returned. The subshell first
# closes its copies of the test's descriptors, so as not to be listed as a holder itself.
_lastclose_ask() {
    exec 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-
    IFS=' '
    [ -n "${LASTCLOSE_MOUNT:-}" ] || _lastclose_misuse "nothing is mounted; call lastclose_mount first"
    status_json=$(timeout 60 lastclose status --json "$LASTCLOSE_MOUNT") || return 1
}

_lastclose_field() {
    printf '%s\n' "$status_json" | sed -n "s/^  \"$1\": \"\{0,1\}\([0-9a-z]*\).*/\1/p"
}

# These two end the subshell. A failure shows who holds what.
_lastclose_fail() {
    [ $# -eq 0 ] || printf '%s\n' "$1" >&2
    timeout 60 lastclose status "$LASTCLOSE_MOUNT" >&2
    exit 1
}

_lastclose_misuse() {
    printf 'lastclose: %s\n' "$1" >&2
    exit 2
}

# The printf of coreutils, unlike that of sh, has %q.
_lastclose_quote() {
    env printf '%q ' "$@" | sed 's/ $//'
}

# Names reach awk in hex, so that no byte of them means anything to it.
_lastclose_hex() {
    od -An -v -tx1 | tr -d ' \n'
}

# _lastclose_awk PROGRAM [VARIABLE=VALUE | FILE]...: awk, with functions for our JSON.
_lastclose_awk() {
    program=$1
    shift
    # shellcheck disable=SC2016
    LC_ALL=C awk '
        BEGIN {
            for (i = 32; i < 128; i++) codes[sprintf("%c", i)] = i
            split("b 8 t 9 n 10 f 12 r 13", pairs, " ")
            for (i = 1; i < 10; i += 2) escapes[pairs[i]] = pairs[i + 1]
        }
        # A value in this line as it is written, which is safe to print, or "".
        function field(key,    rest) {
            if (!match($0, "[{,] *\"" key "\": ?")) return ""
            rest = substr($0, RSTART + RLENGTH)
            if (!match(rest, /^"([^"\\]|\\.)*"/)) match(rest, /^[^,}]*/)
            return substr(rest, 1, RLENGTH)
        }
        function bare(key,    value) {
            value = field(key)
            return substr(value, 2, length(value) - 2)
        }
        function process(prefix) {
            return field(prefix "pid") == 0 ? "the kernel" : bare(prefix "comm") "[" field(prefix "pid") "]"
        }
        function from_hex(digits,    i, number) {
            for (i = 1; i <= 4; i++) number = 16 * number + index("123456789abcdef", tolower(substr(digits, i, 1)))
            return number
        }
        function utf8(code,    tail, room) {
            if (code < 128) return sprintf("%02x", code)
            for (room = 64; code >= room; room /= 2) {
                tail = sprintf("%02x", 128 + code % 64) tail
                code = int(code / 64)
            }
            return sprintf("%02x", 256 - 2 * room + code) tail
        }
        # The bytes of a text field.
        function hex(key,    text, i, c, code, bytes) {
            if (field(key "_hex") != "") return bare(key "_hex")
            text = bare(key)
            for (i = 1; i <= length(text); i++) {
                c = substr(text, i, 1)
                if (c != "\\") code = codes[c]
                else if ((c = substr(text, ++i, 1)) != "u") code = (c in escapes) ? escapes[c] + 0 : codes[c]
                else {
                    code = from_hex(substr(text, i + 1, 4))
                    i += 4
                    if (code >= 55296 && code < 56320) { # a surrogate pair
                        code = 65536 + (code - 55296) * 1024 + from_hex(substr(text, i + 3, 4)) - 56320
                        i += 6
                    }
                }
                bytes = bytes utf8(code)
            }
            return bytes ""
        }
        '"$program" "$@"
}

_lastclose_assert_total() (
    wanted=$(numfmt --from=iec -- "$2") || exit
    _lastclose_ask || exit
    got=$(_lastclose_field "$1")
    [ "$got" = "$wanted" ] || _lastclose_fail "$1: wanted $wanted, got $got"
)

# Whether the trace is a file that has every event so far. Its lines are numbered by their seq.
_lastclose_has_trace() {
    [ -f "$LASTCLOSE_MOUNT.trace" ] &&
        [ "$(wc -l <"$LASTCLOSE_MOUNT.trace")" -ge "$(_lastclose_field seq)" ] && return
    echo "lastclose: the events are unknown: the trace is incomplete, or is not a regular file" >&2
    return 1
}

# _lastclose_assert_events PATH_IN_HEX EVENT...: the path is empty for every file.
_lastclose_assert_events() {
    file=$1
    shift
    [ $# -gt 0 ] || _lastclose_misuse "name the events, or none"
    case $* in *[!a-z\ ]*) _lastclose_misuse "not a list of events: $(_lastclose_quote "$@")" ;; esac
    case " $* " in *" flush "*) _lastclose_misuse "flush is never compared: each command that inherits a descriptor causes one" ;; esac
    _lastclose_has_trace || exit 2
    # shellcheck disable=SC2016
    _lastclose_awk '
        NR > last + 0 { exit }
        file != "" && (hex("path") == file "" || hex("old_path") == file "") { named[field("ino")]; known = 1 }
        NR > mark + 0 {
            event = bare("event")
            if (event ~ /^(flush|read|write|forget)$/ && !index(" " wanted " ", " " event " ")) next
            events[++count] = event
            inodes[count] = field("ino")
            lines[count] = "  " event " " field("path") " by " process("")
        }
        END {
            if (file != "" && !known) {
                print "lastclose: no file on the mount has ever had that name"
                exit 2
            }
            for (i = 1; i <= count; i++) {
                if (file != "" && !(inodes[i] in named)) continue
                if (events[i] ~ /^(read|write)$/ && events[i] inodes[i] == previous) continue
                previous = events[i] inodes[i]
                got = got (got == "" ? "" : " ") events[i]
                shown[++shown_count] = lines[i]
            }
            if (got == "") got = "none"
            if (got == wanted) exit 0
            print "events: wanted " wanted ", got " got
            for (i = 1; i <= shown_count; i++) print shown[i]
            exit 1
        }' "file=$file" "wanted=$*" "mark=$(cat "$LASTCLOSE_MOUNT.mark")" "last=$(_lastclose_field seq)" - \
        <"$LASTCLOSE_MOUNT.trace" >&2 && return
    [ $? -eq 1 ] || exit 2
    _lastclose_fail
}

# Prints how many of the file's locks fit the description.
_lastclose_count_locks() {
    inode=$(timeout 60 stat -Lc %d:%i -- "${1:-}") || exit 2
    [ "${inode%:*}" = "$(timeout 60 stat -c %d -- "$LASTCLOSE_MOUNT")" ] ||
        _lastclose_misuse "$(_lastclose_quote "$1") is not on the mount"
    shift
    mode='' type='' pid='' comm=''
    for word; do
        case $word in
        read | write) mode=$word ;;
        fcntl | flock) type=$word ;;
        pid=*[!0-9]* | pid=) _lastclose_misuse "pid= takes a number" ;;
        pid=*) pid=${word#pid=} ;;
        comm=?*) comm=$(printf %.15s "${word#comm=}" | _lastclose_hex) ;; # the kernel keeps 15 bytes
        *) _lastclose_misuse "$(_lastclose_quote "$word") is not read, write, fcntl, flock, pid=N or comm=NAME" ;;
        esac
    done
    [ "$type $(_lastclose_field semantics)" != "flock nfs" ] ||
        _lastclose_misuse "with semantics=nfs an flock is a record lock: ask for fcntl"
    # Each member of the status has a line, indented by its depth.
    # shellcheck disable=SC2016
    printf '%s\n' "$status_json" | _lastclose_awk '
        /^      "ino": / { ours = $2 == ino "," }
        /^      "/ { in_locks = ours && $1 == "\"locks\":" }
        in_locks && /^        [{]/ { lock = "" }
        in_locks { lock = lock $0 }
        in_locks && /^        [}]/ {
            $0 = lock
            count += (mode == "" || bare("mode") == mode) && (type == "" || bare("type") == type) &&
                (pid == "" || field("pid") + 0 == pid + 0) && (comm == "" || hex("comm") == comm "")
        }
        END { print count + 0 }' "ino=${inode#*:}" "mode=$mode" "type=$type" "pid=$pid" "comm=$comm" -
}
