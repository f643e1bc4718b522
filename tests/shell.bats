# lastclose shell.

load helper

@test "it survives mistakes, and saves a lesson that runs" {
    run -2 timeout 60 lastclose shell <<'END'
title Mine
A: f = open data rw,create
A: nonsense
A: g = open absent ro
A: flock f write
B: g = open data rw
B: flock g write wait
A: close f
B: await
B: fstat g nlink
B: fstat g mode
B: put random 4K
B: get random
save mine.lesson
save mine.lesson
END
    assert_line --partial "unknown verb 'nonsense'"
    assert_line --partial "mine.lesson exists"
    assert_line --partial "flush unlock lock release"
    run -0 cat mine.lesson
    assert_line "A: g = open absent ro => ENOENT"
    assert_line "B: flock g write wait => blocks"
    assert_line "B: fstat g nlink => 1"
    run -0 timeout 60 lastclose lesson mine.lesson
    assert_equal "$(ls -A "$TMPDIR")" ""
}

@test "it works in a folder under DIR, and removes it" {
    mkdir dir
    run -2 timeout 60 lastclose shell dir <<<$'A: put f "x"\nfault EIO\nA: get f => "y"'
    assert_line --partial "'fault' would affect more than this folder"
    assert_line --partial 'wanted "y", got "x"'
    assert_equal "$(ls -A dir)" ""
    mount_fs
    run -0 timeout 60 lastclose shell "$MNT" <<<'A: put f "x"'
    assert_line --partial "create open write flush release"
}

@test "on a terminal it completes, recalls, and outlives Ctrl-C" {
    terminal "trap : INT; lastclose shell"
    screen_shows "^lastclose>"
    term send-keys "A: mkd" Tab "d" Enter
    screen_shows 'mkdir\("d", 0755\) → 0'
    term send-keys "half a line"
    screen_shows "half a line"
    term send-keys C-c
    screen_shows "^lastclose> *$"
    term send-keys Up Enter
    screen_shows "EEXIST"
    term send-keys "A: nonsense" Enter
    screen_shows "unknown verb"
    term send-keys C-d
    screen_shows "ended with 0"
}

@test "from a pipe, a mistake gives 2 and a failed expectation 1" {
    refused "unknown verb 'clsoe'" lastclose shell <<<'A: clsoe f'
    refused "unknown verb 'clsoe'" lastclose shell <<<'help clsoe'
    refused "no call to save" lastclose shell <<<'save x'
    refused "not UTF-8" lastclose shell <<<$'> caf\xe9'
    refused "a NUL byte" lastclose shell < <(printf '# one\0two\n')
    refused "standard input: Is a directory" lastclose shell <.
    run -1 timeout 60 lastclose shell <<<$'A: mkdir d\rA: ls => "e"'
    assert_line --partial 'wanted "e", got "d"'
}

@test "lines and saved lessons have the limits of a file" {
    run -0 timeout 60 lastclose shell < <(printf '#%4095s\r\n' x)
    refused "4096 bytes at most" lastclose shell < <(printf '#%4096s\n' x)
    refused "4096 bytes at most" lastclose shell < <(tr '\0' x </dev/zero 3>&-)
    run -2 timeout 60 lastclose shell < <(printf '#%4000s\n' {1..70} && printf 'A: ls\nsave big\n')
    assert_line "lastclose: big: a script may be 256 KiB at most"
}

@test "the first call may come later than the daemon waits for a first request" {
    mount_fs
    run -0 timeout 60 lastclose shell "$MNT" < <(sleep 6 && echo 'A: put f "x"')
    assert_line --partial "create open write flush release"
}

@test "a call that names no process is made by the first" {
    run -0 timeout 60 lastclose shell <<'END'
> so x = close
fd = open("a", O_RDWR|O_CREAT, 0644);
B = fork()
B: close(fd)
write fd "a: b"
df
save mine.lesson
END
    assert_equal "$(cut -c1-8 mine.lesson | xargs -d '\n' printf '%s|')" '> so x =|A: fd = |A: B = f|B: close|A: write|df => 40|'
}
