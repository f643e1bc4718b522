"""Prints each include in src/ that goes against the layers in docs/design.md, and each circle."""

import graphlib
import pathlib
import re
import sys

top = pathlib.Path(sys.argv[1])
# The diagram has a line for each folder: "cli ─> audit check course".
drawn = {
    folder: set(below.split())
    for folder, below in re.findall(r"^ *([a-z]+) +─> ([a-z ]+)$", (top / "docs/design.md").read_text(), re.M)
}
files, folders = {}, {}
for path in (top / "src").rglob("*.[ch]"):
    name = str(path.relative_to(top / "src").with_suffix(""))
    for other in re.findall(r'^#include "(.*/.*)\.h"', path.read_text(), re.M):
        files.setdefault(name, set()).update({other} - {name})
        folders.setdefault(name.split("/")[0], set()).add(other.split("/")[0])

for folder, used in sorted(folders.items()):
    used -= {folder, "base"}
    if used != drawn.get(folder, set()):
        print(f"{folder} includes {sorted(used)}, but is drawn with {sorted(drawn.get(folder, []))}")
for graph in files, drawn:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        print("a circle:", " <- ".join(error.args[1]))
