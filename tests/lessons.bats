# The course, the demo, and scripts as people type them.

load helper

nothing_is_left() {
    [[ -z $(ls -A "$TMPDIR") ]] && ! grep -qF "$TMPDIR" /proc/mounts && ! pgrep -f "$WORK/" >/dev/null
}

# rejects LINE TEXT: the script on standard input is refused there, before any step has run.
rejects() {
    cat >bad.lesson
    refused "bad.lesson:$1: " lastclose lesson bad.lesson
    assert_output --partial -- "$2"
}

@test "every lesson runs, and ends with advice" {
    local name
    for name in $(lastclose lesson --list | cut -d' ' -f1); do
        run -0 timeout 60 lastclose lesson --batch "$name"
        assert_line "In your own code"
    done
    assert_equal "$(lastclose lesson --list | wc -l)" "$(find "$SOURCE/lessons" -name "*.lesson" | wc -l)"
    nothing_is_left
}

@test "every lesson has a lecture, and one to four questions with an answer and a why" {
    # shellcheck disable=SC2016
    run -0 awk '
        function finish() {
            if (lectures != 1) print file ": needs one lecture"
            if (asked < 1 || asked > 4) print file ": has " asked " questions"
            if (!calls) print file ": needs a question that is not on df"
            if (unexplained) print file ": its last question has no why"
        }
        FNR == 1 { if (file) finish(); file = FILENAME; lectures = asked = calls = unexplained = 0 }
        /^lecture / { lectures++; if ($0 != last && seen[$0]++) print file ": is apart from its lecture"; last = $0 }
        /^why / { unexplained = 0 }
        unexplained && !/^events / { print file ":" FNR ": needs a why"; unexplained = 0 }
        /=> \?/ { asked++; calls += !/^df/; unexplained = 1 }
        /=> \? *$/ { print file ":" FNR ": needs the answer" }
        END { finish() }' "$SOURCE"/lessons/*.lesson
    assert_output ""
}

@test "the lessons cover every clause but the race" {
    assert_equal "$(sed -n 's/^covers //p' "$SOURCE"/lessons/*.lesson | xargs -n1 | sort -uV | xargs)" \
        "$(echo C{1..16} N{1..7} U{1..9} U{11..15})"
}

@test "what the lessons expect is true of tmpfs too" {
    make_reference
    run -0 timeout 100 lastclose check "$REFERENCE" "$SOURCE"/lessons/*.lesson
    assert_line --regexp '^pass +any-close-drops-the-lock'
}

@test "the demo fits one screen, and is what the README shows" {
    run -0 timeout 60 lastclose demo
    assert [ "$(wc -l <<<"$output")" -le 23 ] # and a line to say that FUSE is missing
    assert [ "$(LC_ALL=C.UTF-8 wc -L <<<"$output")" -le 80 ]
    [[ $(<"$SOURCE/README.md") == *"$output"* ]]
    nothing_is_left
}

@test "U15: a crash loses what was only closed, and its orphan is reclaimed" {
    run -0 timeout 60 lastclose lesson crash-orphan
    assert_line --partial "reclaimed 1 orphan, 2 MiB"
    run -0 timeout 60 lastclose lesson close-is-not-fsync
    assert_line --partial 'read_file("closed") → -1 ENOENT'
}

@test "a failed expectation gives file, line, wanted and got" {
    printf 'A: f = open x rw,create\nA: close f => EIO\nA: mkdir never\n' >wrong.lesson
    run -1 timeout 60 lastclose lesson wrong.lesson
    assert_line "lastclose: wrong.lesson:2: wanted EIO, got 0"
    refute_output --partial never
    printf 'A: f = open x rw,create\nA: close f\nevents flush\n' >wrong.lesson
    run -1 timeout 60 lastclose lesson wrong.lesson
    assert_line "lastclose: wrong.lesson:3: wanted flush, got flush release"
}

@test "on a terminal it waits for Enter, and Ctrl-C leaves nothing" {
    terminal "trap : INT; lastclose lesson last-close"
    screen_shows 'open\(.* → \[Enter, or q\]'
    refute screen_has "create open"
    term send-keys Enter
    screen_shows 'open\(.* → 3$'
    screen_shows 'write\(.* → \[Enter, or q\]'
    term send-keys C-c
    screen_shows "ended with 130"
    assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "no process or mount outlives a run that is killed" {
    printf 'A: r w = pipe\nA: fork B\nB: put held "x"\nB: read r\n' >"$WORK/stuck.lesson"
    start lastclose lesson "$WORK/stuck.lesson"
    await compgen -G "$TMPDIR/*/mnt/held"
    kill -KILL $!
    await nothing_is_left
}

@test "a file works however it was saved" {
    printf '%s\n' 'TITLE Привет' '' '> 日本語 مرحبا' $'\tA:\tf = OPEN "two words" RW,Create' \
        'A: Close f  # done' 'A: close f => ebadf' >plain.lesson
    run -0 lastclose lesson plain.lesson
    assert_line "日本語 مرحبا"
    local wanted=$output
    sed 's/$/\r/' plain.lesson >crlf.lesson
    { printf '\xef\xbb\xbf' && head -c -1 plain.lesson; } >bom.lesson
    iconv -f UTF-8 -t UTF-16 crlf.lesson >wide.lesson
    iconv -f UTF-8 -t UTF-16BE plain.lesson >big-endian.lesson
    for file in crlf bom wide big-endian; do
        run -0 lastclose lesson $file.lesson
        assert_output "$wanted"
    done
}

@test "what the tool prints can be typed" {
    play <<<$'A: f = open f O_RDWR|O_CREAT\nA: fchmod f 600\nA: fstat f mode => 600\nA: open . directory'
    run -0 lastclose lesson 01-last-close
}

@test "mistakes get file, line and cause before any step runs" {
    rejects 2 "unknown verb 'clsoe'; did you mean 'close'?" <<<$'A: mkdir d\nA: clsoe f'
    rejects 2 "B has no name 'f'" <<<$'A: f = open x rw,create\nB: close f'
    rejects 2 "unlock, fault, hide" <<<$'A: mkdir d\nevents mark'
    rejects 1 "quote" <<<'A: f = open two words rw'
    rejects 2 "differ only in letter case" <<<$'A: mkdir d\na: rmdir d'
    rejects 1 "closing \" is missing" <<<'A: put f "text'
    rejects 1 "not UTF-8" <<<$'> caf\xe9\nA: mkdir d'
    rejects 1 "without commas" <<<'A: pwrite 1 1,000'
    rejects 1 "up to 64M" <<<'A: put f 1G'
    rejects 17 "16 processes at most" < <(printf 'P%d: ls\n' {1..17})
    rejects 1001 "1000 steps at most" < <(yes 'A: ls' | head -n 1001)
    refused "256 KiB at most" lastclose lesson /dev/zero
    refused "see lastclose lesson --list" lastclose lesson absent
}

@test "a script cannot leave its directory, or run a program of its own" {
    rejects 1 "could leave" <<<'A: put /etc/x "x"'
    rejects 1 "could leave" <<<'A: mkdir a/../../x'
    rejects 1 "could leave" <<<'A: symlink .. up'
    rejects 1 "unknown mount option" <<<$'mount trace=x\nA: ls'
    play <<'END'
A: f = open program wo,create
A: write f "#!/bin/sh\n"
A: fchmod f 0755
A: close f
A: exec program => EPERM
END
}

@test "narration and names cannot steer the terminal" {
    play <<<$'title \e[2J\n> \e]0;x\a\nA: put "\\x1b[31m" "\\x1b"\nA: ls'
    refute_output --partial $'\e'
    assert_line '\x1b]0;x\x07'
}

@test "mangled scripts do not upset the parser" {
    run -0 timeout 100 parser-fuzz 1 3000 "$SOURCE"/lessons/*.lesson "$SOURCE"/checks/[1459]*
}

@test "a result too long to keep equals no text, and says how long it was" {
    local name call
    name=$(printf 'a%.0s' {1..255})
    for call in 'ls' 'readdir d' 'get b'; do
        printf '%s\n' "A: put $name \"$name\"" "A: get $name => \"$name\"" "A: ls => \"$name\"" \
            'A: b = open b wo,create' "A: write b \"$name\"" 'A: write b "cd"' 'A: d = open .' \
            "A: $call" "A: $call => \"$name\"" >long.lesson
        run -1 timeout 60 lastclose lesson long.lesson
        assert_line "lastclose: long.lesson:9: wanted \"$name\", got \"$name\"... (257 bytes)"
    done
    run -0 timeout 60 lastclose shell <<<$'A: put f 4K\nA: get f\nsave saved.lesson'
    assert_equal "$(tail -n 1 saved.lesson)" 'A: get f'
    run -1 timeout 60 lastclose shell <<<$'A: populate . 20\nevents create'
    assert_line --regexp 'wanted create, got [0-9]+ events, too many to compare'
}

@test "a fault can be on fsync or write, and a file can still be called on" {
    play <<'END'
A: f = open on wo,create
fault EIO on close,FSYNC
A: write f "a"
A: fsync f => EIO
fault EDQUOT "on" on write
A: write f "b"
A: write f "c" => EDQUOT
fault ENOSPC on
A: write f "d"
A: close f => ENOSPC
END
    assert_line --partial -- '--errno EIO --path "*" --on close,fsync → done'
    assert_line --partial -- '--errno ENOSPC --path "on" → done'
    rejects 1 "on close, fsync or write, not 'read'" <<<'fault EIO on read'
    rejects 1 "unexpected 'fsync'" <<<'fault EIO f fsync'
}

@test "a script names a hidden file by what it was called, and is shown who is to blame" {
    play <<'END'
mount semantics=nfs
A: put .nfs(f) "plain"
A: ls => ".nfs(f)"
A: unlink .nfs(f)
A: one = open f rw,create
A: other = open "g h" rw,create
B: unlink f
B: unlink "g h"
B: ls => ".nfs(f) .nfs(g h)"
A: two = open f rw,create
B: unlink f
A: same two .nfs(f) => 1
A: close two
B: get .nfs(f) => ENOENT
END
    assert_line --regexp 'hide by B: was f; kept by handle [0-9]+, which A\[[0-9]+\] opened'
    assert_line --regexp 'read_file\("\.nfs[0-9a-f]{24}"\) → -1 ENOENT'
    printf '%s\n' 'mount semantics=nfs' 'A: open f rw,create' 'A: unlink f' 'A: ls => ".nfs(g)"' >wrong.lesson
    run -1 timeout 60 lastclose lesson wrong.lesson
    rejects 1 "semantics= takes" <<<'mount semantics=afs'
}

@test "semantics=both makes each call on two mounts, and holds each to its own result" {
    local start=$'mount semantics=both\nA: f = open nfs rw,create\nA: unlink nfs\n'
    play <<<"${start}A: fstat f nlink => 0, nfs 1"
    assert_line --regexp '^  posix  A: fstat.* → 0$'
    assert_line --regexp '^  nfs    A: fstat.* → 1$'
    echo "${start}A: fstat f nlink => 0" >wrong.lesson
    run -1 timeout 60 lastclose lesson wrong.lesson
    assert_line "lastclose: wrong.lesson:4: nfs: wanted 0, got 1"
    echo "${start}events hide" >wrong.lesson
    run -1 timeout 60 lastclose lesson wrong.lesson
    assert_line "lastclose: wrong.lesson:4: posix: wanted hide, got unlink"
    rejects 4 "result is missing" <<<"${start}A: close f => 0 nfs"
    rejects 5 "no name 'g'" <<<"${start}A: g = open . rw,tmpfile => ok, nfs EOPNOTSUPP"$'\nA: close g'
    run timeout 60 lastclose shell <<<'mount semantics=both'
    assert_line --partial "is for lesson files"
    nothing_is_left
}
