# support/lastclose.bash, from a plain sh script. install.bats runs it from bats.

load helper

# in_shells: runs the script on standard input in dash and in bash, under set -eu, with an awkward
# TMPDIR. There, `fails STATUS TEXT COMMAND...` expects the command to print the text and exit so.
# SHELLS names other shells than those two.
in_shells() {
    local shell directory=$TMPDIR/'a, b\c=d'
    cat - <(echo lastclose_unmount) >script
    cat >prelude <<'END'
. "$1"
trap lastclose_unmount EXIT
fails() {
    wanted_status=$1 text=$2 got_status=0
    shift 2
    "$@" >"$WORK/printed" 2>&1 || got_status=$?
    [ "$got_status" = "$wanted_status" ] && grep -qE -- "$text" "$WORK/printed" && return
    echo "$*: wanted $wanted_status and $text, got $got_status and:"
    cat "$WORK/printed"
    exit 1
}
. "$WORK/script"
END
    mkdir -p "$directory"
    for shell in ${SHELLS:-dash bash}; do
        run -0 env -u BATS_TEST_TMPDIR TMPDIR="$directory" WORK="$WORK" \
            timeout 100 "$shell" -eu prelude "$SOURCE/support/lastclose.bash" 3>&-
        assert_output ""
        assert_equal "$(ls -A "$directory")" ""
    done
}

@test "space and handles; a failure lists the test as the holder, and not the helper" {
    in_shells <<'END'
lastclose_unmount
fails 2 "nothing is mounted" assert_orphans 0
fails 2 "bad option size" lastclose_mount size=big
lastclose_mount
cd "$LASTCLOSE_MOUNT"
exec 5>f
head -c 1M /dev/zero >&5
rm f
assert_orphans 1
assert_orphan_bytes 1M
fails 1 "\[$$\].*fd 5" assert_used_bytes 0
[ "$(grep -c 'fd 5' "$WORK/printed")" = 1 ]
exec 5>&-
assert_used_bytes 0
assert_open_handles 0
END
}

@test "events since the mark, of the mount and of one file" {
    in_shells <<'END'
lastclose_mount
cd "$LASTCLOSE_MOUNT"
exec 5>f
assert_events create open
lastclose_mark
assert_events none
echo a >&5
echo b >&5
mv f g
mkdir d
rm g
assert_events rename create unlink
assert_events_on f write rename unlink
fails 1 "wanted unlink, got rename unlink" assert_events_on "$LASTCLOSE_MOUNT/g" unlink
fails 1 'unlink "g" by rm' assert_events none
fails 1 "fd 5" assert_events none
fails 2 "ever had that name" assert_events_on mistyped none
fails 2 "not on the mount" assert_events_on "$WORK" none
fails 2 "never compared" assert_events flush
fails 2 "name the events" assert_events
lastclose_mark
exec 5>&-
assert_events release free
END
}

@test "locks: held or not, of which kind, and by whom" {
    in_shells <<'END'
lastclose_mount
cd "$LASTCLOSE_MOUNT"
exec 5>f 6>other
flock -s 5
assert_locked f
assert_locked f read flock comm=flock
assert_unlocked f write
assert_unlocked f fcntl
assert_unlocked f comm=floc
assert_unlocked other
fails 1 "no such lock: f write" assert_locked f write
fails 1 "shared flock" assert_unlocked f
fails 2 "No such file" assert_unlocked mistyped
fails 2 "not on the mount" assert_unlocked "$WORK"
fails 2 "is not read, write" assert_unlocked f wirte
rm f
assert_locked /proc/$$/fd/5
export LASTCLOSE_MOUNT
python3 -c 'import fcntl, os, subprocess, sys
fcntl.lockf(6, fcntl.LOCK_EX)
subprocess.run(["dash", "-ec", ". $0; assert_locked other write fcntl pid=$1; assert_unlocked other pid=1",
                sys.argv[1], str(os.getpid())], check=True)' "$1"
assert_unlocked other
END
}

@test "under semantics=nfs no lock is of the kind flock, so asking for one is a mistake" {
    in_shells <<'END'
lastclose_mount semantics=nfs
exec 5>"$LASTCLOSE_MOUNT/f"
flock 5
assert_locked "$LASTCLOSE_MOUNT/f" fcntl
fails 2 "ask for fcntl" assert_unlocked "$LASTCLOSE_MOUNT/f" flock
END
}

@test "a hidden name is blamed on its remover and its opener, even once it has gone" {
    in_shells <<'END'
lastclose_mount
fails 2 "semantics=nfs" assert_never_hidden
lastclose_unmount
lastclose_mount semantics=nfs
exec 5>"$LASTCLOSE_MOUNT/log"
assert_never_hidden
rm "$LASTCLOSE_MOUNT/log"
fails 1 "fd 5" assert_never_hidden
exec 5>&-
fails 1 "^\"log\" was removed by rm\[[0-9]+\] while it was open \([bd]ash\[$$\] had opened it\)" assert_never_hidden
assert_events_on "$LASTCLOSE_MOUNT/log" create open hide release unlink free
END
}

@test "file names stay text" {
    SHELLS=dash in_shells <<'END'
lastclose_mount semantics=nfs
cd "$LASTCLOSE_MOUNT"
for format in '\033[2J\n\t' '\055n $(x) * %%s' 'a\\n","event":"hide' 'é日😀' '\377' '\376' 1e1 10; do
    name=$(printf "$format.")
    name=${name%.}
    exec 5>"$name"
    flock 5
    assert_locked "$name"
    fails 1 "still locked" assert_unlocked "$name"
    cat "$WORK/printed" >>"$WORK/all"
    rm -- "$name"
    exec 5>&-
    assert_events_on "$name" create open lock hide unlock release unlink free
done
fails 1 "got 8" assert_never_hidden
fails 1 "wanted none" assert_events none
END
    refute grep -q $'\e' all printed
}

@test "the user's own trace is written, read and kept" {
    in_shells <<'END'
lastclose_mount 'size=1M,trace=my\, own\040trace'
cd "$LASTCLOSE_MOUNT"
mkdir d
assert_events create
lastclose_unmount
grep -q '"event":"create"' "$WORK/my, own trace"
lastclose_mount trace=/dev/null
assert_orphans 0
fails 2 "events are unknown" assert_events none
END
}

@test "the recipes work in dash too" {
    MAKEFLAGS='' make -s -C "$BUILD" install prefix="$WORK/prefix" >/dev/null
    # shellcheck disable=SC2016
    awk '/^```/ { inside = $0 == "```sh"; next } inside' "$SOURCE/docs/recipes.md" |
        sed -E 's/(.*) +# .*exit ([0-9]+)$/status=0; \1 || status=$?; [ $status = \2 ]/' >recipes
    PATH=$WORK/prefix/bin:$PATH run -0 timeout 100 dash -eu recipes 3>&-
    assert_output --partial "had opened it"
}
