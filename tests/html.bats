# lastclose lesson --html, in headless Chromium.

load helper

# browse PAGE [KEY...]: presses the keys, and prints the page's text as it then stands.
browse() {
    local browser key
    browser=$(command -v chromium chromium-browser google-chrome | head -n 1)
    {
        cat "$1"
        for key in "${@:2}"; do
            echo "<script>dispatchEvent(new KeyboardEvent('keydown', {key: '$key'}))</script>"
        done
        echo "<script>for (const s of [...document.scripts]) s.remove()</script>"
    } >pressed.html
    HOME=$WORK timeout 100 "${browser:?install chromium}" --headless --no-sandbox --disable-gpu \
        --disable-background-networking --user-data-dir="$WORK/profile" \
        --dump-dom "file://$WORK/pressed.html" 2>/dev/null 3>&-
}

@test "the arrow keys step through the calls, the picture and the space" {
    timeout 60 lastclose lesson --html page.html last-close
    refute grep -qE 'https?:|src=|href=' page.html
    run -0 browse page.html ArrowRight ArrowRight ArrowRight ArrowRight ArrowLeft
    assert_output --partial '<pre id="call">A: unlink("notes") → 0</pre>'
    assert_output --partial '>inode 2, orphan</text>'
    assert_output --partial '>fd 4</text>'
    assert_output --partial '>rw, offset 1048576</text>'
    assert_output --regexp 'id="orphaned" style="width: max\(3px, 25%\)'
}

@test "a teacher's text stays text" {
    local text='</script><img id=x onerror=alert(1)>'
    printf 'title %s\n> %s\nA: f = open "<b>" rw,create\n' "$text" "$text" >own.lesson
    timeout 60 lastclose lesson --html page.html own.lesson
    run -0 browse page.html
    assert_output --partial 'dir="auto">&lt;/script&gt;&lt;img id=x onerror=alert(1)&gt;</h1>'
    assert_output --partial '>&lt;b&gt;</text>'
    refute_output --partial '<img'
}

@test "a page that cannot be written is refused before the run" {
    refused "cannot write absent/page.html" lastclose lesson --html absent/page.html last-close
    echo 'A: ls' >own.lesson
    refused "would replace the lesson" lastclose lesson --html ./own.lesson own.lesson
}

@test "the page shows a hidden name, and who is to blame" {
    timeout 60 lastclose lesson --html page.html directory-not-empty
    run -0 browse page.html ArrowRight ArrowRight ArrowRight
    assert_output --partial ', hidden, was work/log</text>'
    assert_output --partial 'class="hidden"'
    assert_output --regexp 'hide by cleanup: was work/log; kept by handle 1, which job\['
}

@test "semantics=both has a picture for each side" {
    timeout 60 lastclose lesson --html page.html local-and-nfs
    run -0 browse page.html ArrowRight ArrowRight
    assert_output --regexp '<pre id="call">[^<]* → ""</pre>.*, orphan</text>.*<pre id="nfs-call">[^<]* → "\.nfs0.*, hidden, was notes</text>'
    assert_output --partial '>removed by A</text>'
    refute_output --partial '>cwd</text>'
}

@test "a closed file has its names, after a link and renames of it and of its directory" {
    cat >own.lesson <<END
A: mkdir d
A: f = open d/one rw,create
A: close f
A: link d/one two
A: rename two three
A: rename d e
END
    timeout 60 lastclose lesson --html page.html own.lesson
    run -0 browse page.html End
    assert_output --regexp '>inode 2, linked<.*>e<.*>inode 3, linked<.*>2 links, .*>e/one<.*>three<'
    refute_output --regexp '>(d|d/one|two|[0-9] unknown names?)</text>'
}
