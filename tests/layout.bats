# The source against the design.

load helper

@test "the includes match the diagram in docs/design.md, and make no circle" {
    run -0 python3 "$SOURCE/tests/programs/layers.py" "$SOURCE"
    assert_output ""
}

@test "an include against the layers, and a circle, are found" {
    cp -r "$SOURCE/src" "$SOURCE/docs" .
    echo '#include "cli/command.h"' >>src/base/text.c
    run -0 python3 "$SOURCE/tests/programs/layers.py" .
    assert_line --partial "base includes ['cli']"
    assert_line --partial "a circle: "
}

@test "--help has the README's four groups, in its order" {
    local groups
    groups=$(lastclose --help | sed -nE 's/(, on .*)?:$//p')
    assert_equal "$(wc -l <<<"$groups")" 4
    assert_equal "$(sed -n 's/^## //p' "$SOURCE/README.md" | grep -xF "$groups")" "$groups"
}
