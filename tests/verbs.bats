# Every verb is tested: by a shipped lesson or check, which other files run, or by a script here.

load helper

@test "every verb is in a script that the tests run" {
    local listed used
    listed=$(lastclose lesson --verbs | sed -nE 's/^  (x y = |x = )?([^ ]+).*/\2/p' | sort)
    used=$(sed -n "/play <<'END'$/,/^END$/p" "$BATS_TEST_FILENAME" |
        cat - "$SOURCE"/lessons/*.lesson "$SOURCE"/checks/* |
        sed -E 's/^\w+( thread| handler)?: +(\w+( \w+)? = )?//; s/ .*//' | sort -u)
    assert [ "$(wc -l <<<"$listed")" -ge 100 ]
    assert_equal "$(comm -23 <(echo "$listed") <(echo "$used") |
        sed 's|$|: use it in a lesson, a check or a script in tests/verbs.bats|')" ""
}

@test "wait sleeps until a child ends, and finds each child once" {
    play <<'END'
A: fork B
A: fork C
A: wait => blocks
kill B TERM
A: await
C: exit
A: waitpid C
A: wait => ECHILD
END
}

@test "a new file or directory takes the mode that is given" {
    play <<'END'
A: f = open data rw,create 0600
A: fstat f mode => 0600
A: mkdir d 0700
A: stat d mode => 0700
A: mkfifo p 0666
A: stat p mode => 0644
END
}

@test "cloexec has exec close one descriptor" {
    play <<'END'
A: f = open f rw,create
A: g = dup f
A: cloexec f
A: exec
A: close f => EBADF
A: close g => 0
END
}

@test "tell follows write and seek" {
    play <<'END'
A: f = open f rw,create
A: write f "hello"
A: tell f => 5
A: seek f 2
A: tell f => 2
END
}

@test "truncate cuts the file that a symlink leads to" {
    play <<'END'
A: put f "hello"
A: symlink f s
A: truncate s 2
A: get f => "he"
A: unlink f
A: get s => ENOENT
END
}

@test "exchange swaps two names, and needs both" {
    play <<'END'
A: put one "1"
A: exchange one two => ENOENT
A: put two "2"
A: exchange one two
A: get one => "2"
A: get two => "1"
END
}

@test "lockedby tells the holder of a record lock from other processes" {
    play <<'END'
A: f = open f rw,create
A: fork B
B: lockedby f A => 0
A: lock f write
B: lockedby f A => 1
B: lockedby f B => 0
END
}

@test "churn leaves nothing, and stops at a call that fails" {
    play <<'END'
A: churn d 3 => 3
A: ls => ""
A: mkdir d
A: churn d 3 => EEXIST
END
}

@test "thin removes half of what populate made, and counts the rest" {
    play <<'END'
A: mkdir d
A: populate d 7
A: thin d 7 => 3
A: thin d 7 => ENOENT
A: purge d => 3
END
}

@test "fflush writes what fputs buffered" {
    play <<'END'
A: s = fopen f w
A: fputs s "text"
A: get f => ""
A: fflush s
A: get f => "text"
END
}

@test "a bare question accepts whatever happens, and why follows its call" {
    play <<'END'
lecture Pipes
A: r w = pipe
A: fork why
why: lecture = dup r => ? 5
why thread: close lecture => ?
why: read r => ?
events none
why Nothing has been written.
why So it waits.
A: write w "hi" => ?
why: await => ? "hi"
why : exit
A: close r
A: close r => ?
df => ?
A: write w "x" => ?
END
    assert_output --regexp 'blocks.*Nothing has been written.*EBADF.*killed by SIGPIPE'
    play <<'END'
mount semantics=both
A: mkdir d
A: f = open d/f rw,create
A: unlink d/f => ?
A: rmdir d => ? 0, nfs ENOTEMPTY
END
}

@test "after a bare question, a blocked or dead process makes no call" {
    cd "$WORK"
    printf '%s\n' 'A: r w = pipe' 'A: read r => ?' 'A: close w => ?' >blocked
    run -1 timeout 60 lastclose lesson ./blocked
    assert_output --partial "blocked:3: wanted a result, got no call: A blocked in its last call"
    printf '%s\n' 'A: r w = pipe' 'A: close r' 'A: write w 1 => ?' 'A: close w' >dead
    run -1 timeout 60 lastclose lesson ./dead
    assert_output --partial "dead:4: wanted success, got no call: A has ended"
    printf '%s\n' 'A: close 0' '> Text.' 'why Late.' >late
    run -2 lastclose lesson ./late
    assert_output --partial "late:3: 'why' goes straight after the call"
}

@test "a child inherits the limit that nofile sets" {
    play <<'END'
A: nofile 4
A: fork B
B: dup 0 => 3
B: dup 0 => EMFILE
B: fork C => EMFILE
END
    play <<<$'A: nofile 3\nA: dup 0 => EMFILE\nA: nofile 4\nA: dup 0 => 3'
}

@test "a check's marks do nothing in a lesson, and can still name a process" {
    play <<'END'
control unlink
A: put f "x"
beforehand
test
A: unlink f
then
test: control = open f ro => ENOENT
END
}
