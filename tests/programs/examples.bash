# Runs the sh blocks of a Markdown page, in one shell. A comment at the end of a line is a promise:
# the line prints each text that the comment has in double quotes, and exits with the N of "exit N".
# Any other line must exit with 0.
page=$1
printed=$(mktemp)
trap 'rm -f "$printed"' EXIT

fail() {
    echo "$page: $command: $1; it printed:"
    cat "$printed"
    exit 1
}

run_command() {
    local status=0 wanted=0 comment=
    [[ $command == *$'\n'* || $command != *' # '* ]] || comment=${command##* # }
    [[ ! $comment =~ exit\ ([0-9]+) ]] || wanted=${BASH_REMATCH[1]}
    [[ ! $command =~ \|\|\ *(echo|true|:) ]] || fail "it could never fail"
    eval "$command" >"$printed" 2>&1 || status=$?
    ((status == wanted)) || fail "exit status $status"
    while [[ $comment =~ \"([^\"]+)\"(.*) ]]; do
        comment=${BASH_REMATCH[2]}
        [[ $(tr -s ' \t\n' ' ' <"$printed") == *"${BASH_REMATCH[1]}"* ]] || fail "no \"${BASH_REMATCH[1]}\""
    done
}

set -o pipefail
mapfile -t lines < <(awk '/^```/ { inside = $0 == "```sh"; next } inside' "$page")
command=
for line in "${lines[@]}"; do
    command+=${command:+$'\n'}$line
    # A here-document or a compound command goes on to the next line.
    [[ -z $(bash -n <<<"$command" 2>&1) && $line != *\\ ]] || continue
    run_command
    command=
done
[[ -z $command ]] || fail "it is not complete"
