# For the tests of lastclose audit. Options in $WHERE are given to every audit.

# audit STATUS ARGUMENT...: leaves the JSON in $output.
audit() {
    # shellcheck disable=SC2086
    run --separate-stderr "-$1" timeout -k 5 100 lastclose audit --json ${WHERE:-} "${@:2}" 3>&- 4>&-
}

# The first finding, through jq.
finding() {
    jq -rc ".findings[0] | $1" <<<"${output:?}"
}

found() {
    assert_equal "$(jq -r '[.findings[] | "\(.kind) \(.name) \(.comm)"] | join(", ")' <<<"${output:?}")" "$1"
}

# python STATUS PROGRAM [OPTION...]
python() {
    audit "$1" "${@:3}" -- python3 -c $'import ctypes, fcntl, os, time\n'"$2"
}

# c_program [FLAG...]: the C on standard input becomes $WORK/a.out, with the usual headers.
c_program() {
    cat >"$WORK/a.c"
    gcc -g -w -pthread -include errno.h -include fcntl.h -include stdio.h -include stdlib.h \
        -include unistd.h -o "$WORK/a.out" "$@" "$WORK/a.c"
}

# The lines of the first finding's stacks: the faulty call's, then the open's.
lines_of_finding() {
    finding '[.stack, .open_stack | map(select(.file // "" | endswith("/a.c")))[0].line] | join(" ")'
}

# in_each FUNCTION WHERE...: calls it with each as $WHERE, side by side, each in a new directory.
in_each() {
    local WHERE jobs=() job result=0
    for WHERE in "${@:2}"; do
        (
            trap 'echo "with \"$WHERE\", failed at lines $LINENO ${BASH_LINENO[*]:0:3}: $(tr -s " \n" " " <<<"${output:-} ${stderr:-}")"' ERR
            WORK=$(mktemp -d "$WORK/each.XXXXXX")
            cd "$WORK" || exit
            "$1"
        ) &
        jobs+=("$!")
    done
    for job in "${jobs[@]}"; do wait "$job" || result=1; done
    return "$result"
}

# A command that lasts as long as the test.
# shellcheck disable=SC2034
LASTING="tail -f --pid=$$ /dev/null"
