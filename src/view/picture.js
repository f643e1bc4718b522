// Draws a picture from page.c, which is the graph of graph.h, and marks how it differs from
// another. Text only ever goes into text nodes.
function make(tag, className, ...children)
{
    const element = document.createElement(tag);

    element.className = className;
    element.append(...children);
    return element;
}

// Copies the nodes, with a key that is the same in the next picture. A target precedes its arrows.
function readPicture({nodes, holders})
{
    const copies = [];

    for (const node of nodes) {
        const target = copies[node.target];
        const inode = target?.inode ?? node.id;
        const key = [ inode, node.kind, node.table, node.id ].join("\n");

        copies.push({...node, target, inode, key});
    }
    return {nodes : copies, holders : holders.map(index => copies[index])};
}

// The kernel gives a description no name, so it is known by a descriptor that still leads to it.
function matchNodes(now, before)
{
    const left = new Set(before.nodes);
    const byKey = new Map(before.nodes.map(node => [node.key, node]));
    const match = (node, old) => {
        if (!node.old && left.delete(old))
            Object.assign(node, {old}).old.successor = node;
    };

    for (const node of now.nodes.filter(node => node.kind !== "description"))
        match(node, byKey.get(node.key));
    for (const strictly of [true, false])
        for (const {target, old} of now.holders)
            if (old && (!strictly || target.lines[0] === old.target.lines[0]))
                match(target, old.target);
}

// Gives each node its `change`, and puts those that are gone back where they were.
function markChanges(now, before)
{
    matchNodes(now, before);
    for (const node of now.nodes) {
        const {old} = node;

        if (!old)
            node.change = "new";
        else if (`${old.lines}` !== `${node.lines}` || old.target?.successor !== node.target)
            node.change = "changed";
    }
    for (const list of ["nodes", "holders"]) {
        let last;

        for (const old of before[list]) {
            if (!old.successor) {
                Object.assign(old, {change : "gone", target : old.target?.successor ?? old.target});
                now[list].splice(now[list].indexOf(last) + 1, 0, old);
            }
            last = old.successor ?? old;
        }
    }
}

// A line breaks after its commas by preference, and only the phrases that have changed are marked.
function makeBox(node, skipped = 0)
{
    const phrasesOf = line => line.split(/(?<=,) /);
    const known = node.old?.lines.flatMap(phrasesOf);
    const makePhrase = text => make(known?.includes(text) === false ? "mark" : "span", "", text);
    const lines = node.lines.slice(skipped).map(
        line => make("div", "", ...phrasesOf(line).flatMap(text => [makePhrase(text), " "])));

    node.box = make("div", `box ${node.kind} ${node.state} ${node.change ?? ""}`, ...lines);
    if (node.change)
        node.box.dataset.change = node.change;
    return node.box;
}

function groupBy(nodes, keyOf)
{
    const groups = new Map();

    for (const node of nodes)
        groups.get(keyOf(node))?.push(node) ?? groups.set(keyOf(node), [ node ]);
    return [...groups.values() ];
}

function makeTable(holders)
{
    const title = (holders.find(node => node.change !== "gone") ?? holders[0]).lines[0];
    const place = node => node.fd ?? Number.MAX_SAFE_INTEGER;

    holders.sort((a, b) => place(a) - place(b));
    return make("div", "table", make("div", "process", title),
                ...holders.map(node => makeBox(node, 1)));
}

function makeFile(nodes)
{
    const column = (name, ...kinds) =>
        make("div", name,
             ...nodes.filter(node => kinds.includes(node.kind) && node.lines.length)
                 .map(node => makeBox(node)));

    return make("div", "file", column("descriptions", "description", "unseen"),
                column("inodes", "inode"), column("names", "name"));
}

function drawArrows(picture, nodes)
{
    const shape = (tag, attributes) => {
        const element = document.createElementNS("http://www.w3.org/2000/svg", tag);

        Object.entries(attributes).forEach(pair => element.setAttribute(...pair));
        return element;
    };
    const svg = shape("svg", {"aria-hidden" : true});
    const origin = picture.getBoundingClientRect();
    const head = 0.45 * parseFloat(getComputedStyle(picture).fontSize);
    const middle = box => (box.top + box.bottom) / 2 - origin.top;

    for (const node of nodes.filter(node => node.box && node.target?.box)) {
        const from = node.box.getBoundingClientRect();
        const to = node.target.box.getBoundingClientRect();
        const direct = node.kind === "holder" && node.target.kind === "inode";
        const way = from.right <= to.left ? 1 : from.left >= to.right ? -1 : 0;

        if (!way) // in a narrow picture, names hang under their inode
            continue;

        const [x0, x1] =
            (way > 0 ? [ from.right, to.left ] : [ from.left, to.right ]).map(x => x - origin.left);
        const [y0, y1] = [ middle(from), middle(to) ];
        const neck = x1 - way * head;
        const bend = (x0 + neck) / 2;
        const moved = node.old && node.old.target.successor !== node.target;
        const change = moved ? "new" : node.change;
        const arrow = shape("g", {class : `${change ?? ""} ${direct ? "direct" : ""}`});

        arrow.append(
            shape("path", {d : `M${x0},${y0} C${bend},${y0} ${bend},${y1} ${neck},${y1}`}),
            shape("polygon",
                  {points : `${x1},${y1} ${neck},${y1 - head / 2} ${neck},${y1 + head / 2}`}));
        svg.append(arrow);
    }
    picture.append(svg);
}

// As large as the frame has room for, down to a size that can still be read; then the frame
// scrolls.
function fitPicture(picture, frame)
{
    const base = parseFloat(getComputedStyle(frame).fontSize);
    const narrow = frame.clientWidth < 36 * base;
    const least = Math.max(12, 0.55 * base);
    let size = Math.max(least, Math.min(1.1 * base, frame.clientWidth / (narrow ? 31 : 42)));

    picture.classList.toggle("narrow", narrow);
    for (;; size = Math.max(least, 0.95 * size)) {
        picture.style.fontSize = `${size}px`;
        if (size === least || frame.scrollHeight <= frame.clientHeight)
            break;
    }
}

// `previous` can be undefined, and then nothing is marked.
function drawPicture(frame, current, previous)
{
    const now = readPicture(current);
    const headings = [ "descriptors", "open file descriptions", "inodes", "names" ];

    if (previous)
        markChanges(now, readPicture(previous));

    const picture =
        make("div", "picture", ...headings.map(text => make("div", "heading", text)),
             make("div", "tables", ...groupBy(now.holders, node => node.table).map(makeTable)),
             make("div", "files", ...groupBy(now.nodes, node => node.inode).map(makeFile)));
    frame.replaceChildren(picture);
    fitPicture(picture, frame);
    drawArrows(picture, now.nodes);

    const change = picture.querySelector("[data-change]")?.getBoundingClientRect();
    if (change)
        frame.scrollTop += Math.max(0, change.bottom + 8 - frame.getBoundingClientRect().bottom);
}
