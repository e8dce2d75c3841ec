"""The page of `compare --html`, in a real browser."""

import csv
import html
import json
import os
import re

from conftest import program, run

ODD_TASK = "<img src=x onerror=document.title='run'>&amp;"
ODD_TOOL = "</script><b>'\"peer"
ROWS = [
    ["task", "tool", "expected", "status", "cputime_s"],
    ["a", "chora", "true", "true", 10],
    ["b", "chora", "false", "false", 9],
    [ODD_TASK, "chora", "true", "unknown", ""],
    ["a", ODD_TOOL, "", "true", 20],
    ["b", ODD_TOOL, "", "true", 1],
    [ODD_TASK, ODD_TOOL, "", "true", 2],
]
# Uses the page as a person would, and leaves what it saw in the document.
VISITOR = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const names = () => all("#tasks tbody tr").filter((row) => row.offsetParent).map((row) => row.cells[0].textContent);
const click = () => { all("#tasks th button")[3].click(); return names(); };
const enter = (id, value) => {
  Object.assign(document.getElementById(id), { value }).dispatchEvent(new Event("input"));
  return names();
};
const seen = {
  ascending: click(), descending: click(),
  filtered: enter("filter", "UNKNOWN img"), cleared: enter("filter", ""), wrong: enter("kind", "has-wrong"),
  scores: all("#scores tbody tr").map((row) => [row.cells[0].textContent, row.cells[1].textContent]),
  graphStarts: all("polyline").map((line) => line.points[0].x), dots: all("circle").length,
  foreign: all("img, b, [src], [href]").length,
};
document.body.textContent = "SEEN" + JSON.stringify(seen);
</script>"""


def visit(page, profile):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={profile}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    document = run(program("chromium", "chromium-browser", "google-chrome"), *flags, "--dump-dom", page.as_uri())
    return json.loads(html.unescape(re.search(r"SEEN(\{.*\})", document)[1]))


def test_the_page_sorts_filters_plots_and_keeps_names_as_text(chora, tmp_path):
    with (tmp_path / "results.csv").open("w", newline="") as file:
        csv.writer(file).writerows(ROWS)
    page = tmp_path / "page.html"
    run(chora, "compare", tmp_path / "results.csv", "--html", page)
    page.write_text(page.read_text().replace("</body>", VISITOR + "</body>"))
    seen = visit(page, tmp_path / "profile")

    assert seen["ascending"] == ["b", "a", ODD_TASK]
    assert seen["descending"] == seen["cleared"] == ["a", "b", ODD_TASK]
    assert (seen["filtered"], seen["wrong"]) == ([ODD_TASK], ["b"])
    assert seen["scores"] == [["chora", "3"], [ODD_TOOL, "-28"]]
    ours, penalised = seen["graphStarts"]
    assert penalised < ours
    assert (seen["dots"], seen["foreign"]) == (1, 0)
