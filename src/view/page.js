// Steps through `run` and `pictures`, which page.c puts before this and picture.js.
// Each frame has two positions: its call, and then its result. One more is for the last words.
const byId = id => document.getElementById(id);
const sides = run.sides.filter(side => side.frames.length);
const {frames, narration : ending, advice, calls = 0} = run.sides[0];
const nextPage = document.querySelector("a[rel=next]");
const hasEnd = ending || advice || calls > frames.length || !frames.length;
const lastPosition = 2 * frames.length - (hasEnd ? 0 : 1);
const predictions = [];
let position = 0;
let listed; // the source that is in the listing

function fill(id, ...children)
{
    byId(id).replaceChildren(...children);
    byId(id).hidden = !children.length;
}

function paragraphs(lines = [])
{
    const texts = lines.map(line => line || "\n").join(" ").split("\n");

    return texts.filter(text => text.trim()).map(text => make("p", "", text.trim()));
}

function fillAside(id, heading, lines)
{
    fill(id, ...lines ? [ make("h2", "", heading), ...paragraphs(lines) ] : []);
}

// Narration stays until there is more, or until an explanation has had the last word.
function narrationAt(index)
{
    while (index > 0 && !frames[index].narration && !frames[index - 1].explanation)
        index--;
    return frames[index].narration;
}

function makeResult(side, index, revealed)
{
    const frame = revealed ? side.frames[index] : undefined;
    const lines = (kind, texts = []) => texts.map(text => make("div", kind, text));
    const value = frame ? make("span", frame.failed ? "value failed" : "value", frame.result)
                        : make("span", "value unknown", frames[index].question ? "?" : "…");

    return make("div", "result",
                make("div", "", side.name ? make("span", "label", side.name) : "", "→ ", value),
                ...lines("note", frame?.notes), ...lines("failure", frame?.failures));
}

function showStory(index, revealed, over)
{
    const frame = over ? undefined : frames[index];
    const asking = Boolean(frame?.question && !revealed);
    const predicted = frame && revealed && predictions[index];

    fill("narration", ...paragraphs(over ? ending : narrationAt(index)));
    byId("step").hidden = over;
    byId("step").classList.toggle("asking", asking);
    if (frame) {
        fill("call", make("span", "who", frame.who ? `${frame.who}:` : "$"), " ", frame.call);
        fill("results", ...sides.map(side => makeResult(side, index, revealed)));
    }
    byId("question").hidden = !asking;
    byId("prediction").value = predictions[index] ?? "";
    fill("predicted", ...predicted ? [ "You predicted ", make("code", "", predicted) ] : []);
    fillAside("explanation", "Why", revealed ? frame?.explanation : undefined);
    fillAside("advice", "In your own code", over ? advice : undefined);
    fill("limit", ...over && calls > frames.length ? [ limitText() ] : []);
    if (!frames.length && !ending)
        fill("narration", "No call was recorded.");
}

const limitText = () => `A page holds ${frames.length} calls at most; this run made ${calls}.`;

function makeSpace(space, before)
{
    const part = (kind, bytes) => {
        const element = make("div", kind);

        element.style.width = bytes > 0 ? `max(3px, ${100 * bytes / space.size}%)` : "0";
        return element;
    };
    const text = `${space.text}, out of ${space.capacity}`;

    return make("div", before && before.text !== space.text ? "space changed" : "space",
                make("div", "bar", part("named", space.used - space.orphaned),
                     part("orphaned", space.orphaned)),
                make("div", "", text));
}

// `seen` is the last frame whose result has been shown, or -1.
function showSides(seen, marking)
{
    const drawings = [];

    fill("sides", ...sides.map(side => {
        const frame = side.frames[seen];
        const before = marking ? side.frames[seen - 1] : undefined;
        const picture = pictures[frame?.picture];
        const absence = seen < 0  ? "The tables appear after the first call."
                        : picture ? "Nothing is open."
                                  : "There is no picture of this moment.";
        const area = make("div", "frame", make("p", "absence", absence));

        if (picture?.nodes.length || (picture && pictures[before?.picture]?.nodes.length))
            drawings.push(() => drawPicture(area, picture, pictures[before?.picture]));
        return make("section", "side", side.name ? make("h2", "", side.name) : "", area,
                    frame?.space ? makeSpace(frame.space, before?.space) : "");
    }));
    drawings.forEach(draw => draw()); // only now do they know how much room they have
}

function listSource(source)
{
    const targets = new Map();

    frames.forEach((frame, index) => {
        if (run.sources[frame.source] === source && !targets.has(frame.line))
            targets.set(frame.line, index);
    });
    listed = source;
    byId("source-name").textContent = source.name;
    byId("listing").replaceChildren();
    source.lines.forEach((text, i) => {
        const item = make("li", targets.has(i + 1) ? "calls" : "", make("span", "", text));

        item.value = i + 1;
        if (targets.has(i + 1))
            item.onclick = () => getSelection().isCollapsed && go(2 * targets.get(i + 1));
        byId("listing").append(item);
    });
}

function showSource(frame, seen)
{
    const listing = byId("listing");
    const source = (frame?.line ? run.sources[frame.source] : listed) ?? run.sources[0];

    byId("source").hidden = !source;
    if (!source)
        return;
    if (source !== listed)
        listSource(source);
    for (const {line, shown, until} of source.withheld) {
        const item = listing.children[line - 1];

        item.firstChild.textContent = seen < until ? shown : source.lines[line - 1];
        item.hidden = seen < until && !item.onclick && item.previousSibling?.textContent === shown;
    }
    listing.querySelector("[aria-current]")?.removeAttribute("aria-current");

    const current = listing.children[frame?.line - 1];
    current?.setAttribute("aria-current", "step");
    if (current)
        listing.scrollTop = current.offsetTop - (listing.clientHeight - current.offsetHeight) / 2;
}

function forwardText(index, revealed)
{
    if (position === lastPosition)
        return nextPage ? "Next lesson" : "The end";
    return revealed ? "Next" : frames[index].question ? "Reveal" : "Run";
}

function show(wanted)
{
    position = Math.max(0, Math.min(wanted, lastPosition));

    const index = position >> 1;
    const revealed = position % 2 === 1;
    const over = index === frames.length;
    const seen = revealed ? index : index - 1;

    byId("position").textContent = `${Math.min(index + 1, frames.length)} / ${frames.length}`;
    byId("done").style.width = `${100 * position / (lastPosition || 1)}%`;
    byId("back").disabled = position === 0;
    byId("forward").disabled = position === lastPosition && !nextPage;
    byId("forward").textContent = forwardText(index, revealed);
    showStory(index, revealed, over);
    showSides(seen, revealed);
    showSource(frames[index], seen);
}

// "#5" is the fifth call with its result, and "#5-call" is the same without.
function go(wanted)
{
    show(wanted);
    history.replaceState(null, "", `#${(position >> 1) + 1}${position % 2 ? "" : "-call"}`);
}

function showLinked()
{
    const [, number, call] = location.hash.match(/^#(\d+)(-call)?$/) ?? [];

    show(number ? 2 * number - (call ? 2 : 1) : 0);
}

function onKey(event)
{
    const steps = {
        ArrowLeft : -1,
        PageUp : -1,
        ArrowRight : 1,
        PageDown : 1,
        " " : event.shiftKey ? -1 : 1,
        Enter : 1,
        Home : -Infinity,
        End : Infinity
    };
    const isOwn = event.key === " " || event.key === "Enter" ? "input, button, a" : "input";

    if (!(event.key in steps) || event.altKey || event.ctrlKey || event.metaKey ||
        (event.target.matches?.(isOwn) && !event.key.startsWith("Page")))
        return;
    event.preventDefault();
    go(position + steps[event.key]);
}

document.body.classList.toggle("both", sides.length > 1);
byId("title").textContent = document.title;
byId("origin").textContent = [
    `Real system calls, recorded${run.filesystem ? " on " + run.filesystem : ""}`,
    `by ${run.program} (Linux ${run.kernel}, ${run.date}).`,
    calls > frames.length ? limitText() : ""
].join(" ");
byId("back").onclick = () => go(position - 1);
byId("forward").onclick = () => position < lastPosition ? go(position + 1) : nextPage.click();
byId("prediction").oninput = event => predictions[position >> 1] = event.target.value.trim();
byId("question").onsubmit = event => {
    event.preventDefault();
    byId("prediction").blur();
    go(position + 1);
};
addEventListener("hashchange", showLinked);
addEventListener("keydown", onKey);
addEventListener("resize", () => showSides((position - 1) >> 1, position % 2 === 1));
showLinked();
