# What make install leaves must work by itself.

load helper

setup_file() {
    MAKEFLAGS='' make -s -C "$BUILD" install prefix="$BATS_FILE_TMPDIR/prefix" >/dev/null
}

setup() {
    setup_work
    cp -al "$BATS_FILE_TMPDIR/prefix" .
    PATH=$WORK/prefix/bin:$PATH
}

# completions WORD...: what Tab offers for the last of them.
completions() {
    # shellcheck disable=SC2016
    bash -c 'source "$0/$1"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); "_$1" "$1"; echo "${COMPREPLY[*]}"' \
        prefix/share/bash-completion/completions "$@"
}

@test "the demo, a page, a check and an audit run without the source tree" {
    ASAN_OPTIONS=detect_leaks=0 strace -o opened -e trace=%file lastclose lesson --html page.html last-close
    grep -q "$WORK/prefix/share/lastclose/page.js" opened
    refute grep -qE "\"$SOURCE/(lessons|src)" opened
    run -0 timeout 60 lastclose demo
    run -0 timeout 60 lastclose check . no-hidden-name
    run -0 timeout 60 lastclose audit -- touch f
}

@test "the bats helper runs its documented example, and its assertions can fail" {
    awk '/^```/ { inside = $0 == "```bash"; next } inside' "$SOURCE/docs/bats.md" >example.bats
    printf '@%s\n' 'test "wrong" { assert_orphans 2; }' >>example.bats
    run -1 timeout 100 env -i PATH="$WORK/prefix/bin:$BATS_ROOT/bin:/usr/bin:/bin" TMPDIR="$TMPDIR" \
        bats --tap example.bats 3>&-
    assert_line "ok 1 closing the log gives its space back"
    assert_line "ok 2 cp notices a failed close"
    assert_line "# nameless_inodes: wanted 2, got 0"
}

@test "bash completes commands, options, lessons and checks" {
    assert_equal "$(completions lastclose s)" "shell status"
    assert_equal "$(completions lastclose audit --fa)" --fail-close
    assert_equal "$(completions lastclose lesson rot)" rotated-log
    assert_equal "$(completions lastclose check . proc-r)" proc-reopens
    assert_equal "$(completions lastclosefs -o n)" nr_inodes=
}

@test "an upgrade leaves one copy of a renumbered lesson, and a teacher's own" {
    cp prefix/share/lastclose/lessons/{01,99}-last-close.lesson
    cp prefix/share/lastclose/lessons/{01-last-close,98-mine}.lesson
    MAKEFLAGS='' make -s -C "$BUILD" install-data-local prefix="$WORK/prefix"
    run -0 lastclose lesson --list
    assert_equal "$(grep -c '^last-close ' <<<"$output")" 1
    assert_line --regexp '^mine '
}
