"""Each form is read back by its own kind of reader, and must say what the terminal says."""

import re
import shutil
import subprocess
import unicodedata
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

import mcast_cli
from mcast_cli.report.answer import answer
from mcast_cli.report.document import Column, Heading, Sentence, Table
from mcast_cli.report.markup.latex import latex
from mcast_cli.report.markup.markdown import markdown
from mcast_cli.report.markup.notebook import notebook_html
from tests.support import SAMPLES
from tests.workflows.support import run, written

NAMES = ["a_b", "50%", "a&b#{}~^\\$<>|", "[x]", "*", "--", "Köln", "→≤±µ", "東京", "Москва"]
NAMES += ["<b>x</b>", "$x$", "`x`", "a\nb", "a\\|b", "\\", "&amp;", "~~x~~", "[a](b)", "''", '"']
NAMES += ["1. a", "- a", "+ a", "# a #", "> a", "Łódź Þór ę ș", "\\input{x}", "😀", "e\u0301"]
DETAILS = ["--arcs", "--paths", "--routers", "--flows", "--prices"]
FILES = [SAMPLES / name for name in ("butterfly.yaml", "radio.yaml")]

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex, pdftotext"
)


class Read(HTMLParser):
    """The text of each heading, paragraph and cell, and the tags that occur."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.tags, self._is_open = [], set(), False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag in ("h2", "h3", "p", "th", "td"):
            self.texts.append("")
            self._is_open = True

    def handle_endtag(self, tag):
        self._is_open &= tag not in ("h2", "h3", "p", "th", "td")

    def handle_data(self, data):
        if self._is_open:
            self.texts[-1] += data


def parsed(text):
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)


def compiled(fragment, folder, preamble=r"\documentclass{article}"):
    """The text of the pages, given that nothing stands beyond their margins."""
    written(folder / "part.tex", fragment)
    written(
        folder / "paper.tex",
        preamble + r"\pagestyle{empty}\begin{document}\input{part}\end{document}",
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout
    log = (folder / "paper.log").read_text("latin-1")
    assert not re.findall("Overfull.*|Missing character.*", log)
    command = ["pdftotext", "-layout", "paper.pdf", "-"]
    text = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8").stdout
    return unicodedata.normalize("NFKC", text)


def everywhere(name):
    return [Heading(name), Sentence(name), Table([Column("A", [name], True), Column("B", [name])])]


@pytest.fixture
def star(tmp_path):
    arcs = [["s", name, 1] for name in NAMES]
    network = {"name": "$a$_b", "source": "s", "sinks": NAMES, "arcs": arcs}
    return written(tmp_path / "odd_%.json", network)


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_markdown_and_notebooks(name):
    shown = name.replace("\n", "\\n")
    table = {"table", "thead", "tbody", "tr", "th", "td", "p"}
    for html, tags in [
        (parsed(markdown([everywhere(name)])), {"h3"}),
        (notebook_html([everywhere(name)]), {"div", "strong", "span"}),
    ]:
        read = Read(html)
        assert read.texts == [shown, shown, "A", "B", shown, shown]
        assert read.tags <= table | tags


def test_no_viewer_finds_mathematics_in_names():
    paragraphs = [everywhere(r"$a$ \(b\)")]
    assert not re.search(r"(?<!\\)\$", markdown(paragraphs))
    html = notebook_html(paragraphs)
    assert not any(re.search(r"\$.*\$|\\\(", text) for text in re.split("<[^>]*>", html))
    assert "mathjax_ignore" in html
    assert "color" not in html


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", *FILES, *DETAILS],
        ["solve", SAMPLES / "line-up.yaml", "--method", "spt,coded", *DETAILS],
        ["sweep", FILES[0], "--failures", "link", "--method", "steiner,coded"],
        ["sweep", FILES[1], "--losses", "0,0.2", "--method", "steiner,coded"],
    ],
)
def test_markdown_says_what_the_terminal_says(arguments):
    terminal = re.sub("==> (.*) <==", r"\1", run(*arguments).stdout)
    texts = Read(parsed(run(*arguments, "--format", "markdown").stdout)).texts
    assert " ".join(texts).split() == terminal.split()


def test_python_gives_what_the_command_prints(star):
    result = mcast_cli.solve(mcast_cli.load(star), methods=["spt"])
    command = ["solve", star, "--method", "spt", "--paths", "--format"]
    assert result.to_latex(paths=True) == run(*command, "latex").stdout
    assert result.to_markdown(paths=True) == (text := run(*command, "markdown").stdout)
    assert Read(notebook_html(answer(result, paths=True))).texts == Read(parsed(text)).texts


@needs_latex
@pytest.mark.parametrize(
    "preamble",
    [
        r"\documentclass{article}",
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}",
    ],
)
def test_latex_compiles_whatever_the_names(preamble, star, tmp_path):
    options = ["--method", "spt,coded", "--format", "latex"]
    fragment = run("solve", star, FILES[1], *DETAILS, "--timing", *options).stdout
    fragment += run("sweep", star, "--group-sizes", "2", "--trials", "2", *options).stdout
    fragment += latex(map(everywhere, NAMES))
    text = compiled(fragment, tmp_path, preamble)
    for shown in ["50%", "a&b#{}", "[x]", "--", "Köln", "<b>x</b>", r"\input{x}", "[U+6771]"]:
        assert shown in text
    assert re.search("→ *≤ *± *μ", text)
    assert re.search(r"Seconds.*Mean cost +± 95%", text, re.S)


@needs_latex
def test_every_letter_with_a_command_compiles(tmp_path):
    codes = [*range(0x20, 0x400), *range(0x1E00, 0x1F00), *range(0x2000, 0x2270)]
    assert "Ω" in compiled(latex([[Sentence(" ".join(map(chr, codes)))]]), tmp_path)


@needs_latex
def test_long_and_wide_tables_lose_nothing(tmp_path):
    def words(letter, count):
        return [f"{letter}{k}" for k in range(count)]

    long = [Column("Arc", words("a", 200), True)]
    tall = [Column("Sink", ["t"], True), Column("Path", [" → ".join(words("b", 900))], True)]
    wide = [Column("Failure", ["link"], True)]
    wide += [Column("Shortest-path tree", [word]) for word in words("c12345", 20)]
    unbroken = [Column("Name", ["W" * 300], True), Column("Change", ["-1.5%"])]
    blocks = [*map(Table, (long, tall, wide, unbroken)), Heading("Q" * 200)]
    text = compiled(latex([blocks]), tmp_path)
    assert {*words("a", 200), *words("b", 900), *words("c12345", 20), "−1.5%"} <= set(text.split())
    assert (text.count("W"), text.count("Q")) == (300, 200)
