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

@test "fflush writes what fputs buffered" {
    play <<'END'
A: s = fopen f w
A: fputs s "text"
A: get f => ""
A: fflush s
A: get f => "text"
END
}
