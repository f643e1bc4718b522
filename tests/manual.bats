# The manual against the programs, and every example in it.

load helper

page() {
    mandoc -T ascii -O width=200 "$SOURCE/man/$1" | sed 's/.\x08//g'
}

# section NAME: that part of a page on standard input.
section() {
    awk -v name="$1" '/^ ? ? ?[A-Za-z]/ { inside = $1 == name; next } inside'
}

options() {
    grep -oE -- '--[a-z][a-z-]+' | grep -vx -e --help | sort -u
}

@test "the manual pages pass mandoc's lint" {
    # It looks for the pages that they refer to among those installed.
    assert_equal "$(mandoc -T lint "$SOURCE"/man/* 2>&1 | grep -v -e 'referenced manual not found' -e mandoc.db)" ""
}

@test "each command has the same options in --help and in lastclose(1)" {
    local command count=0
    for command in $(lastclose --help | awk '/^  [a-z]/ { print $1 }'); do
        page lastclose.1 | section "$command" | grep -q "lastclose $command"
        assert_equal "$(page lastclose.1 | section "$command" | options)" "$(lastclose "$command" --help | options)"
        count=$((count + 1))
    done
    assert_equal "$count" 13
}

@test "lastclose(1) names each kind of finding, and each error of a fault" {
    local value
    for value in $(lastclose audit --help | awk '/^  [a-z]/ { print $1 }'); do
        page lastclose.1 | section audit | grep -qw -- "$value" || fail "audit lacks $value"
    done
    for value in $(lastclose fault --help | grep -oE '\<E[A-Z]+'); do
        page lastclose.1 | section fault | grep -qw -- "$value" || fail "fault lacks $value"
    done
}

@test "the package has the program's version" {
    assert_equal "$(sed -E 's/ \((.*)\).*/ \1/; q' "$SOURCE/debian/changelog")" "$(lastclose --version)"
}

@test "lastclosefs has the same options in --help and in lastclosefs(1)" {
    assert_equal "$(grep '^\.It Fl o' "$SOURCE/man/lastclosefs.1" | grep -oP 'Cm \K\w+' | sort)" \
        "$(lastclosefs --help | grep -oP '^  -o \K\w+' | sort)"
}

@test "lastclose-lesson(5) lists the verbs as the program does" {
    diff -u --label man/lastclose-lesson.5 --label 'lastclose lesson --verbs' \
        <(sed '1,/^\.Ss Verbs/d' "$SOURCE/man/lastclose-lesson.5" | sed '1d; /^\.Ed/,$d') \
        <(lastclose lesson --verbs)
}

@test "each detector has a rule in docs/audit.md, a test, and a lesson that exists" {
    local kinds lessons name
    kinds=$(lastclose audit --help | awk '/^  [a-z]/ { print $1 }')
    lessons=$(grep -rhoP '\.lesson = "\K[^"]+' "$SOURCE/src/audit/detectors")
    assert_equal "$(wc -l <<<"$lessons")" "$(wc -l <<<"$kinds")"
    for name in $kinds; do
        grep -qE "^\| .$name. \|.*\|.*\|" "$SOURCE/docs/audit.md" || fail "docs/audit.md has no rule for $name"
        grep -q "^@test \"$name" "$SOURCE"/tests/audit*.bats || fail "no test of audit is called $name"
    done
    for name in $lessons; do
        lastclose lesson --list | grep "^$name " || fail "a detector names the lesson $name, which does not exist"
    done
}

@test "the examples in the manual pages run" {
    page lastclosefs.1 | section EXAMPLES >examples
    page lastclose.1 | section EXAMPLES >>examples
    rmdir mnt
    run -0 timeout 100 bash -e examples
    assert_line "Failed 1 of 1 close after writes, one a run."
    page lastclose-lesson.5 | section EXAMPLES | play
}

@test "the examples in the README and the docs do what their comments say" {
    local file count=0
    MAKEFLAGS='' make -s -C "$BUILD" install prefix="$WORK/prefix" >/dev/null
    PATH=$WORK/prefix/bin:$PATH
    for file in "$SOURCE"/README.md "$SOURCE"/docs/*.md; do
        mkdir "$WORK/$((++count))"
        cd "$WORK/$count"
        run -0 timeout 100 bash "$SOURCE/tests/programs/examples.bash" "$file" 3>&- 4>&-
    done
    assert [ -s "$WORK/1/picture.svg" ]
}

@test "an example fails if it prints or exits other than as stated, or hides its status" {
    local line
    for line in 'echo a b # "a" "c"' 'false # exit 2' 'true # exit 1' 'false' 'false || echo $?'; do
        # shellcheck disable=SC2016
        printf '```sh\necho a  b; false # "a b", exit 1\n%s\n```\n' "$line" >page.md
        run -1 bash "$SOURCE/tests/programs/examples.bash" page.md
        assert_output --partial "page.md: $line"
    done
}

@test "every lesson and test that the docs name exists" {
    local known
    known=$(lastclose lesson --list && lastclose check --list && ls "$SOURCE/tests")
    # shellcheck disable=SC2016
    assert_equal "$({ grep -E '^\| [CUN][0-9]+ ' "$SOURCE/docs/clauses.md" | cut -d'|' -f4,5 &&
        grep '^| ' "$SOURCE/docs/teaching.md"; } | grep -oP '`\K[a-z][a-z.-]+(?=`)' |
        grep -vxFf <(cut -d' ' -f1 <<<"$known"))" ""
    for name in $(lastclose lesson --list | cut -d' ' -f1); do
        grep -q "\`$name\`" "$SOURCE/docs/teaching.md"
    done
}
