# lastclose lesson --html and --site, in headless Chromium. Starting it is slow, so it is done seldom.

load helper

# Takes the commands of programs/browse.py on standard input.
browse() {
    timeout 200 python3 "$SOURCE/tests/programs/browse.py" 3>&-
}

record() {
    timeout 60 lastclose lesson --html "${1%.lesson}.html" "$1" >/dev/null
}

# assert_said NAME REGEXP: of what was printed after "say == NAME", with | for each line's end.
assert_said() {
    assert_regex "$(said "$1")" "$2"
}

said() {
    awk -v name="== $1" '/^== / { inside = $0 == name; next } inside { printf "%s|", $0 }' <<<"$output"
}

@test "a page steps through calls, results and pictures, on any screen" {
    local attack='</script><img id=x onerror=alert(1)>'
    cat >steps.lesson <<END
title $attack
mount size=4M
> $attack
A: f = open "<b>" rw,create
A: write f 1M
A: g = dup f
A: unlink "<b>"
A: close f
events flush
A: close f => ? EBADF # secret
why It was closed.
> So it fails.
advice Close it once.
END
    cat >names.lesson <<END
A: mkdir d
A: f = open d/one rw,create
A: close f
A: link d/one two
A: rename two three
A: rename d e
END
    cat >both.lesson <<END
mount semantics=both
A: f = open notes rw,create
B: unlink notes
A: fstat f nlink => 0, nfs 1
END
    printf 'A: f = open a rw,create\nA: close f => EIO\nA: ls => "secret"\n' >wrong.lesson
    record steps.lesson
    record names.lesson
    record both.lesson
    run -1 record wrong.lesson
    refute grep -qE 'src=|href=|url\(' steps.html

    local spill='eval document.documentElement.scrollWidth - innerWidth'
    local least='eval Math.min(...[...document.querySelectorAll(".box span")].map(e => parseFloat(getComputedStyle(e).fontSize)))'
    run -0 browse <<END
size 1920 1080
open steps.html
say == text
text h1, #narration
press ArrowRight
text .name
eval document.querySelectorAll("img, b").length
say == call
press Space Enter PageDown ArrowRight ArrowRight ArrowRight ArrowLeft
text #step, [aria-current], [data-change]
say == result
press ArrowRight
text #step, .inode mark, .box.gone
eval document.querySelector(".orphaned").style.width
say == closed
press ArrowRight ArrowRight
text .holder.gone, .description mark
say == withheld
press ArrowRight
text #step, #question, #explanation, #listing li:nth-child(n+9)
say == revealed
eval document.querySelector("#prediction").focus()
type no idea
press ArrowLeft Enter
text #step, #question, #predicted, #explanation, [aria-current]
eval location.hash
say == end
press End
text #advice, #origin
say == projector
open steps.html#3
text .box.new
$spill
eval document.documentElement.scrollHeight - innerHeight
$least >= 20
say == phone
size 360 740
scheme dark
open both.html#2
$spill
$least >= 11
eval getComputedStyle(document.body).backgroundColor
say == both
text .side h2, .side .orphan, .side .hidden
press End
text .result
say == names
open names.html#6
text .name:not(.gone)
say == wrong
open wrong.html
press End
text .failure, #listing li:last-child
END
    assert_equal "$(said text)" "$attack|$attack|<b>|0|"
    assert_equal "$(said call)" 'A: unlink("<b>") → …|A: unlink "<b>"|'
    assert_said result '^A: unlink\("<b>"\) → 0 unlink .*\|orphan\|.*\|<b>\|max\(3px, 25%\)\|$'
    assert_said closed '^fd 3[^|]*\|1 reference seen\|$'
    assert_equal "$(said withheld)" \
        'A: close(f) → ?|What will happen?|events flush|A: close f => ?|why …|> …|advice …|'
    assert_said revealed 'EBADF[^|]*\|You predicted no idea\|Why It was closed.\|A: close f => \? EBADF # secret\|#6\|$'
    assert_said end '^In your own code Close it once.\|Real system calls, recorded on lastclosefs '
    assert_said projector '^fd 4[^|]*\|0\|0\|True\|$'
    assert_equal "$(said phone)" '0|True|rgb(20, 24, 29)|'
    assert_said both '^posix\|[^|]*orphan.*\|nfs\|.*hidden, was notes.*removed by B\|posix→ 0[^|]*\|nfs→ 1'
    assert_said names '\|e/one\|three\|'
    refute_regex "$(said names)" '\|(d|d/one|two|[0-9] unknown names?)\|'
    assert_equal "$(said wrong)" 'Line 2: wanted EIO, got 0|A: ls => …|'
}

@test "a page that cannot be written is refused before the run" {
    refused "cannot write absent/page.html" lastclose lesson --html absent/page.html last-close
    echo 'A: ls' >own.lesson
    refused "would replace the lesson" lastclose lesson --html ./own.lesson own.lesson
}

# A copy of the programs whose course is three short lessons, as the whole one takes too long.
small_course() {
    mkdir -p bin/build-data/lessons
    cp "$BUILD/lastclose" "$BUILD/lastclosefs" bin
    cp "$SOURCE"/src/view/*.{html,css,js} bin/build-data
    PATH=$WORK/bin:$PATH
    cd bin/build-data/lessons || return
    printf '%s\n' 'title One <i>' 'lecture Early' 'A: f = open a rw,create' '> Twice?' 'A: close f' \
        'A: close f => ? EBADF' 'why It was <closed>.' 'A: ls => ?' >01-one.lesson
    printf '%s\n' 'title Two' 'lecture Late' 'mount semantics=both' 'A: f = open a rw,create' \
        'A: unlink a' 'A: fstat f nlink => ? 0, nfs 1' >02-two.lesson
    printf '%s\n' 'title Three' 'lecture Early' 'A: ls' >'03-a #3.lesson'
    printf '%s\n' inode 'A <file>,' 'without its name.' '' '' link 'A name.' >glossary.txt
    cd "$WORK" || return
}

@test "the site has an index by lecture, next and previous, questions and a glossary" {
    small_course
    run -0 timeout 100 lastclose lesson --site site
    assert_output "Recorded 3 of 3 lessons. Open site/index.html"
    run -0 browse <<'END'
size 360 740
open site/index.html
say == index
text h2, li a
say == walk
follow li a
text h1, [rel]
follow [rel=next]
text h1
follow [rel=next]
text h1, [rel]
follow [rel=prev]
text h1
say == asked
follow [href^=questions]
text h2, h3, .question > *
say == answered
eval document.querySelectorAll("summary").forEach(each => each.click())
text details
follow details a
text #call, #explanation
say == glossary
follow [href^=glossary]
text dt, dd
END
    assert_equal "$(said index)" 'Early|One <i>|Three|Late|Two|'
    assert_equal "$(said walk)" 'Next lesson|One <i>|Three|Previous lesson|Two|Three|'
    assert_said asked '^Early\|One <i>\|A: f = open[^|]*\|O_CREAT[^|]* → 3\|Twice\?\|A: close\(f\) → 0\|A: close\(f\) → \?\|Answer\|'
    refute_regex "$(said asked)" 'EBADF|closed|Three'
    assert_said answered '^Answer → [^|]*EBADF[^|]* It was <closed>\. See[^|]*\|Answer → "a" .*posix: 0, nfs: 1 '
    assert_said answered '\|A: close\(f\)\|Why It was <closed>\.\|$'
    assert_equal "$(said glossary)" 'inode|A <file>, without its name.|link|A name.|'
}

@test "the site replaces its own pages, and nothing else" {
    small_course
    mkdir site
    echo mine | tee site/notes.html >site/one.html
    refused "site/one.html is not a page of an earlier site" lastclose lesson --site site
    assert_equal "$(cd site && echo * && cat one.html)" $'notes.html one.html\nmine'
    ln -sf absent site/one.html
    refused "site/one.html is not a page of an earlier site" lastclose lesson --site site
    rm site/one.html
    timeout 100 lastclose lesson --site site

    echo 'A: ls => "wrong"' >>bin/build-data/lessons/01-one.lesson
    run -1 timeout 100 lastclose lesson --site site
    assert_output --partial '01-one.lesson:9: wanted "wrong"'
    grep -q 'Line 9: wanted' site/one.html
    assert_equal "$(cat site/notes.html)" mine

    refused "Not a directory" lastclose lesson --site site/notes.html
    refused "cannot make absent/site" lastclose lesson --site absent/site
    refused "--site" lastclose lesson --site site one
    echo 'A: ls' >bin/build-data/lessons/04-index.lesson
    refused "two pages would be site/index.html" lastclose lesson --site site
}
