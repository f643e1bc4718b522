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

# completions LINE: what Tab offers at its end, sorted. Bash replaces what follows a space or "=".
completions() {
    # shellcheck disable=SC2016
    bash -c 'source "$0/${1%% *}"; COMP_LINE=$1 COMP_POINT=${#1}
        _lastclose "${1%% *}" "${1##*[ =]}"; printf "%s\n" "${COMPREPLY[@]}"' \
        prefix/share/bash-completion/completions "$1" | LC_ALL=C sort -u | paste -sd ' '
}

# offers LINE WORDS
offers() {
    assert_equal "$1: $(completions "$1")" "$1: $2"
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

@test "bash completes every command and option, and each value that is one of a few" {
    local command help option
    for command in $(lastclose --help | awk '/^  [a-z]/ { print $1 }'); do
        help=$(lastclose "$command" --help)
        offers "lastclose $command" "$command"
        offers "lastclose $command --" "$(grep -oP '^  \K--\S+' <<<"$help" | sort | paste -sd ' ')"
        while read -r option; do
            [[ -n $(completions "lastclose $command $option ") ]] ||
                fail "nothing is offered after $command $option"
        done < <(grep -oP '^  \K--\S+(?= (?!(FILE|GLOB|MS|N|SECONDS|SIZE) )[A-Z]+[ ,])' <<<"$help")
    done
    assert [ -n "$help" ]
    offers "lastclosefs -" "--help --version -d -f -o"
    offers "lastclosefs -o " "$(lastclosefs --help | grep -oP '^  -o \K\w+=?' | sort | paste -sd ' ')"
}

@test "bash completes values in lists and after =, and operands by their place" {
    touch file
    offers "lastclose help qu" quiz
    offers "lastclose lesson rotated-l" rotated-log
    offers "lastclose quiz --json rotated-l" rotated-log
    offers "lastclose quiz --seed " ""
    offers "lastclose check --timeout 5 " "mnt prefix tmp"
    offers "lastclose check --tap . no-hidden-name-a" no-hidden-name-after-rename
    offers "lastclose check --exclude no-hidden-name-a" no-hidden-name-after-rename
    offers "lastclose check --as-c=no-hidden-name-a" no-hidden-name-after-rename
    offers "lastclose check --baseline no-hidden" ""
    offers "lastclose audit --kinds lock-lost,dou" lock-lost,double-close
    offers "lastclose audit -o size=1M,sem" 1M,semantics=
    offers "lastclose run --options=semantics=n" nfs
    offers "lastclose run -- lastclosef" lastclosefs
    offers "lastclose run -- ls --" ""
    offers "lastclose fault " "add clear list"
    offers "lastclose fault add mnt --on close,f" close,fsync
    offers "lastclosefs -o ro,semantics=" "nfs posix"
    assert_regex " $(completions "lastclose holders --pid ") " " $$ "
    mount_fs
    offers "lastclose unmount $WORK/m" "$MNT"
}

@test "Tab completes in a real bash" {
    terminal "PATH='$PATH' bash --norc"
    term send-keys 'source prefix/share/bash-completion/completions/lastclosefs' Enter
    term send-keys $'PS1=\nlastclose audit --kin\tlock-lo\t-o size=1M,sem\tn\t--copy mn\t'
    screen_shows 'lock-lost -o size=1M,semantics=nfs --copy mnt/'
}

@test "an upgrade leaves one copy of a renumbered lesson, and a teacher's own" {
    cp prefix/share/lastclose/lessons/{01,99}-last-close.lesson
    cp prefix/share/lastclose/lessons/{01-last-close,98-mine}.lesson
    MAKEFLAGS='' make -s -C "$BUILD" install-data-local prefix="$WORK/prefix"
    run -0 lastclose lesson --list
    assert_equal "$(grep -c '^last-close ' <<<"$output")" 1
    assert_line --regexp '^mine '
}
