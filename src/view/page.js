// Steps through `run`, which recording.c puts before this. Text only ever goes into textContent.
const ROW = 30;
const GAP = 14;
const byId = id => document.getElementById(id);
let position = 0;
let side = ""; // what the ids start with on the side that is being drawn
const onSide = id => byId(side + id);

function draw(tag, attributes, text)
{
    const element = document.createElementNS(onSide("picture").namespaceURI, tag);

    for (const [name, value] of Object.entries(attributes))
        element.setAttribute(name, value);
    element.textContent = text ?? "";
    onSide("drawing").append(element);
    return element;
}

function newColumn(heading, x, width)
{
    draw("text", {x : x + width / 2, y : 20, class : "heading"}, heading);
    return {x, width, y : 32};
}

// Adds a box at the foot of the column, and returns where arrows meet it.
function addBox(column, kind, lines)
{
    const {x, width, y} = column;
    const height = ROW + (lines.length - 1) * 22;

    draw("rect", {x, y, width, height, class : kind});
    lines.forEach((line, i) => {
        const text = draw("text", {x : x + width / 2, y : y + 21 + i * 22}, line);

        if (text.getComputedTextLength() > width - 10) {
            text.setAttribute("textLength", width - 10);
            text.setAttribute("lengthAdjust", "spacingAndGlyphs");
        }
    });
    column.y += height;
    return {left : x, right : x + width, y : y + height / 2};
}

function addArrow(from, to, kind)
{
    const [start, end] = from.left < to.left ? [ from.right, to.left ] : [ from.left, to.right ];
    const middle = (start + end) / 2;
    const d = `M${start},${from.y} C${middle},${from.y} ${middle},${to.y} ${end},${to.y}`;

    draw("path", {d, class : kind ?? ""});
}

// The graph of view/graph.h. An arrow's target comes before it.
function drawPicture({nodes = [], tables : holders = []})
{
    onSide("drawing").replaceChildren();

    const tables = newColumn("descriptor tables", 2, 140);
    const descriptions = newColumn("open file descriptions", 222, 210);
    const files = newColumn("inodes", 492, 250);
    const names = newColumn("names", 798, 200);
    const bottom = () => Math.max(descriptions.y, files.y, names.y);
    let pid;

    for (const node of nodes) {
        if (node.kind === "inode") {
            descriptions.y = files.y = names.y = bottom();
            node.box = addBox(files, node.state, node.lines);
            files.y += GAP;
        } else if (node.kind === "name") {
            addArrow(addBox(names, node.state, node.lines), nodes[node.target].box);
            names.y += GAP;
        } else if (node.kind !== "holder" && node.lines.length) {
            node.box = addBox(descriptions, node.kind, node.lines);
            descriptions.y += GAP;
            addArrow(node.box, nodes[node.target].box);
        }
    }
    for (const node of holders.map(index => nodes[index])) {
        const target = nodes[node.target];

        if (node.pid !== pid) {
            tables.y += pid ? GAP : 0;
            addBox(tables, "process", node.lines.slice(0, 1));
        }
        pid = node.pid;
        addArrow(addBox(tables, "", node.lines.slice(1)), target.box,
                 target.kind === "inode" ? "indirect" : "");
    }
    onSide("picture").setAttribute("viewBox", `0 0 1000 ${Math.max(tables.y + GAP, bottom())}`);
}

function drawSpace(frame)
{
    const share = bytes => bytes > 0 ? `max(3px, ${100 * bytes / frame.size}%)` : "0";

    onSide("named").style.width = share(frame.used - frame.orphaned);
    onSide("orphaned").style.width = share(frame.orphaned);
    onSide("space").textContent =
        frame.space ? `${frame.space}, out of ${frame.capacity}` : "Nothing is mounted.";
}

const paragraphs = lines => lines.map(line => line ? line + " " : "\n").join("");

function showFrame(prefix, frame, over)
{
    side = prefix;
    onSide("step").hidden = over;
    onSide("call").textContent =
        `${frame.who ? frame.who + ":" : "$"} ${frame.call} → ${frame.result}`;
    onSide("lines").textContent = frame.lines.join("\n");
    onSide("failure").textContent = frame.failure ?? "";
    drawSpace(frame);
    drawPicture(frame);
}

// After the frames comes one more position, for the last words.
function show(wanted)
{
    const count = run.frames.length + (run.ending.length + run.advice.length > 0);

    position = Math.max(0, Math.min(wanted, count - 1));

    const over = position === run.frames.length;
    const told = run.frames.slice(0, position + 1).filter(each => each.narration.length).pop();

    byId("position").textContent = `${position + 1} / ${count}`;
    byId("back").disabled = position === 0;
    byId("forward").disabled = position === count - 1;
    byId("narration").textContent = paragraphs(over ? run.ending : told?.narration ?? []);
    byId("advice").textContent =
        over && run.advice.length ? "In your own code: " + paragraphs(run.advice) : "";
    showFrame("", run.frames[position - over], over);
    if (run.nfs_frames.length)
        showFrame("nfs-", run.nfs_frames[position - over], over);
}

function addNfsSide()
{
    const copy = byId("side").cloneNode(true);

    for (const element of [copy, ...copy.querySelectorAll("[id]")])
        element.id = "nfs-" + element.id;
    byId("sides").append(copy);
    byId("semantics").textContent = "posix";
    byId("nfs-semantics").textContent = "nfs";
    document.body.className = "both";
}

const showLinked = () => show((parseInt(location.hash.slice(1), 10) || 1) - 1);

if (run.nfs_frames.length)
    addNfsSide();
document.title = byId("title").textContent = run.title;
byId("origin").textContent = run.origin;
byId("back").onclick = () => show(position - 1);
byId("forward").onclick = () => show(position + 1);
addEventListener("hashchange", showLinked);
addEventListener("keydown", event => {
    const steps =
        {ArrowLeft : -1, PageUp : -1, ArrowRight : 1, PageDown : 1, Home : -1e9, End : 1e9};

    if (event.key in steps && !event.altKey) {
        event.preventDefault();
        show(position + steps[event.key]);
    }
});
showLinked();
