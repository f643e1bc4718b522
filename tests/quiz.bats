# lastclose quiz, and the tables that lessons draw.

load helper

@test "it marks each answer against the real call, explains, goes on, and scores" {
    cat >q.lesson <<'END'
A: f = open x rw,create => ?
A: write f "hello"
A: pread f 0 5 => ?
A: close f
A: close f => ? EBADF
why It was closed before.
A: r w = pipe
A: read r => ?
A: await => blocks
END
    run -1 timeout 60 lastclose quiz q.lesson <<<$'4\nhello\n-1 ebadf'
    assert_equal "$(grep -E '^  (Right|Wrong|No answer)' <<<"$output" | xargs)" "Wrong. Right. Right. No answer."
    assert_line --regexp 'fd 3 \(f\)'
    assert_line "It was closed before."
    assert_line "Score: 2 of 4 right"
    run -0 timeout 60 lastclose quiz --json q.lesson <<<$'3\r\n"hello"\r\nEBADF\r\nblocks'
    assert_equal "$(jq -c '[.asked, .right, .questions[2].why]' <<<"$output")" '[4,4,"It was closed before."]'
    refused "has no question" lastclose quiz "$(echo 'A: ls' >none.lesson && echo none.lesson)"
    refused "4096 bytes at most" lastclose quiz --json q.lesson < <(tr '\0' x </dev/zero 3>&-)
    refused "not both" lastclose quiz --seed 1 q.lesson
}

@test "a seed gives one problem, whose answers are those of the real calls" {
    local seed verb
    for seed in {1..8}; do
        run -1 timeout 60 lastclose quiz --json --seed "$seed" </dev/null
        jq -r '.questions[].result' <<<"$output" >answers
        lastclose quiz --print --seed "$seed" >"$seed.lesson"
        run -0 timeout 60 lastclose quiz "$seed.lesson" <answers
        assert_line "Score: 8 of 8 right"
        for verb in open dup fork close unlink; do
            grep -q ": $verb " "$seed.lesson"
        done
    done
    assert_equal "$(tail -qn +2 ./?.lesson | grep -c '^> Process') $(for f in ./?.lesson; do tail -n +2 "$f" | cksum; done | sort -u | wc -l)" "8 8"
    refute grep -E '\? .|^why' 1.lesson
    assert_equal "$(sed -nE 's/ dup / open /; s/.: (\w+) .*\?$/\1/p' 7.lesson | uniq -d | grep -v read)" ""
    # Teachers hand out seeds, so a release must not change their problems.
    assert_equal "$(cksum <1.lesson)" "2237771156 604"
}

@test "the tables show pipes, standard streams, the script's names and what changed" {
    play <<'END'
sh: r w = pipe
sh: fork wc
wc: dup2 r 0
wc: close r
wc: read 0 => blocks
END
    assert_line --regexp '^ +\* sh +fd 3 \(r\) ─+> read end ─+(┬─)?> pipe [0-9]+$'
    assert_line --regexp '^ +\* wc +fd 0 \(blocked\) ─+'
    assert_line --regexp '^ +. wc +fd 1,2 ─+┘'
    assert_line --partial "wc cannot see end of file"
    run -0 timeout 60 lastclose shell <<<$'A: m = open x rw,create\nA: link x y\nA: flock m write'
    assert_line --regexp 'fd 3 \(m\) ─+> rw, offset 0 ─+> inode 2 <── (x, y|y, x)$'
    assert_line --regexp '^ +\* +.*flock.*: A$'
    play <<<$'A: old = open x rw,create\nA: close old\nA: new = open x'
    assert_line --partial "fd 3 (new)"
}

@test "outside a UTF-8 locale it prints ASCII" {
    LC_ALL=C run -0 timeout 60 lastclose lesson pipes
    assert_line --partial " -> "
    LC_ALL=C refute grep -P '[^ -~]' <<<"$output"
}

@test "a prediction is marked in any usual spelling" {
    run -0 answer-unit
}

@test "a read is not predicted by its count alone" {
    run -1 timeout 60 lastclose quiz shared-offset <<<$'2\n2 "45"\n01'
    assert_line "  Not enough: say which bytes, not only how many."
    assert_line "Score: 2 of 3 right"
}

@test "a quiz that is stopped with Ctrl-D is not passed" {
    run -1 timeout 60 script -qec 'lastclose quiz shared-offset' /dev/null <<<$'23\n\x04'
    assert_line --partial "Score: 1 of 1 right; stopped before the end"
}

@test "after a wrong answer, the tables mark only what that call changed" {
    printf '%s\n' 'A: f = open x rw,create' 'A: g = dup f => ?' >dup.lesson
    run -1 timeout 60 lastclose quiz dup.lesson <<<3
    assert_equal "$(grep -o '\* A  fd [0-9]' <<<"$output")" "* A  fd 4"
}

@test "the tables are drawn when a reader blocks, and blame no other pipe" {
    play <<'END'
sh: r w = pipe
sh: idle unused = pipe
sh: fork wc
wc: close w
wc: read r => blocks
END
    assert_equal "$(grep blocked <<<"$output" | grep -o '\*.*)')" "* wc  fd 3 (r, blocked)"
    refute_output --partial "cannot see end of file"
}

@test "shared memory stays in the tables while only a mapping holds it" {
    local on
    for on in "" --on=.; do
        run -0 timeout 60 lastclose lesson $on mapping
        assert_regex "$(sed '1,/close(s)/d' <<<"$output")" 'A  mapping .* orphan, was /dev/shm/'
    done
}
