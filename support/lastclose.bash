# A scratch lastclosefs for a bats test, and assertions on its orphans and space. See docs/bats.md.

# lastclose_mount [OPTIONS]: mounts one on $LASTCLOSE_MOUNT.
lastclose_mount() {
    LASTCLOSE_MOUNT=$(mktemp -d "${BATS_TEST_TMPDIR:-${TMPDIR:-/tmp}}/lastclose.XXXXXX") &&
        timeout 60 lastclosefs ${1:+-o "$1"} "$LASTCLOSE_MOUNT" 3>&-
}

# For teardown. It works with files still open, and if nothing was mounted.
lastclose_unmount() {
    [[ -n ${LASTCLOSE_MOUNT:-} ]] || return 0
    [[ $PWD/ != "$LASTCLOSE_MOUNT"/* ]] || cd / || return
    timeout 60 fusermount3 -uz "$LASTCLOSE_MOUNT" && rmdir "$LASTCLOSE_MOUNT" && LASTCLOSE_MOUNT=
}

# _lastclose_assert FIELD NUMBER: a failure shows who holds what.
_lastclose_assert() {
    local got wanted
    wanted=$(numfmt --from=iec -- "$2") || return
    got=$(timeout 60 lastclose status --json "$LASTCLOSE_MOUNT" |
        sed -n "s/^  \"$1\": \([0-9]*\).*/\1/p")
    [[ $got != "$wanted" ]] || return 0
    echo "$1: wanted $wanted, got ${got:-no answer}" >&2
    timeout 60 lastclose status "$LASTCLOSE_MOUNT" >&2
    return 1
}

assert_orphans() {
    _lastclose_assert nameless_inodes "$1"
}

assert_orphan_bytes() {
    _lastclose_assert orphan_bytes "$1"
}

assert_used_bytes() {
    _lastclose_assert used_bytes "$1"
}

assert_open_handles() {
    _lastclose_assert handles "$1"
}
