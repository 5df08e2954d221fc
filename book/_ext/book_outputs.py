"""Sphinx hooks that fit the notebooks' outputs and the API to the web page and to the PDF."""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from reproduce.replication import resources


def _label_claims(app: Sphinx, tree: nodes.document) -> None:
    """Make the cell behind each table of claims a target for links from the findings page."""
    page = app.env.docname
    for raw in tree.findall(nodes.raw):
        if found := re.match(r'<div id="(claims-[\w-]+)">', raw.astext()):
            label = f"{Path(page).name}-{found[1]}"
            cell = _cell(raw)
            cell["ids"].append(nodes.make_id(label))
            app.env.domaindata["std"]["anonlabels"][label] = (page, nodes.make_id(label))


def _describe_figures(app: Sphinx, tree: nodes.document) -> None:
    """A picture's plain-text form is its alt text, and what follows it is its caption."""
    for bundle in tree.findall(lambda n: _is(n, "mime_bundle")):
        assert isinstance(bundle, nodes.Element)
        forms = {c["mime_type"]: c for c in bundle.children if isinstance(c, nodes.Element)}
        if "image/png" in forms and "text/plain" in forms:
            for image in forms["image/png"].findall(nodes.image):
                image["alt"] = forms["text/plain"].astext()
            for after in list(bundle.findall(descend=False, siblings=True, include_self=False))[:1]:
                for paragraph in after.findall(nodes.paragraph):
                    paragraph["classes"].append("output-caption")


def _merge_folds(app: Sphinx, tree: nodes.document) -> None:
    """A folded cell with no output shares the next one's fold."""
    for cell in list(tree.findall(lambda n: _is(n, "cell_code"))):
        after = cell.next_node(descend=False, siblings=True)
        if len(cell.children) == 1 and _folded(cell) and _folded(after):
            after.children[0][0:0] = cell.children[0].children
            cell.parent.remove(cell)


def _keep_tags(app: Sphinx, tree: nodes.document) -> None:
    """Keep the papers' equation numbers, which Sphinx's own wrapping of a formula forbids."""
    for formula in tree.findall(nodes.math_block):
        if "\\tag" in formula.astext():
            wrapped = f"\\begin{{equation*}}{formula.astext().strip()}\\end{{equation*}}"
            formula.children, formula["nowrap"] = [nodes.Text(wrapped)], True


def _fit_to_paper(app: Sphinx, tree: nodes.document, page: str) -> None:
    """In print, leave out the folded code, and let long table cells wrap."""
    if app.builder.format != "latex":
        return
    for source in list(tree.findall(lambda n: _is(n, "cell_code_source"))):
        if _folded(_cell(source)):
            source.parent.remove(source)
    for cell in tree.findall(lambda n: _is(n, "cell_code")):
        assert isinstance(cell, nodes.Element)
        if cell["ids"]:  # the LaTeX writer gives a container no label
            cell.insert(0, nodes.target(ids=cell["ids"]))
    for table in tree.findall(nodes.table):
        rows = [[entry.astext() for entry in row.children] for row in table.findall(nodes.row)]
        for column, texts in zip(
            table.findall(nodes.colspec), zip(*rows, strict=True), strict=True
        ):
            word = max(len(word) for text in texts for word in [*text.split(), ""])
            longest = min(max(map(len, texts[1:])), 100)
            column["colwidth"] = 3 + max(min(word, 22), min(longest, int(3 * longest**0.5)))
        table["classes"].append("colwidths-given")
        if sum(len(text) for row in rows for text in row) > 900:
            table["classes"].append("longtable")


def _preface(app: Sphinx, tree: nodes.document, page: str) -> None:
    """In print, the front page is a preface, and its sections are not chapters."""
    if app.builder.format != "latex":
        return
    for section in list(tree.findall(nodes.section)):
        if section.get("docname") == page and isinstance(section.parent, nodes.section):
            title, *body = section.children
            section.replace_self([nodes.rubric("", title.astext()), *body])


def _signature(
    app: Sphinx, kind: str, name: str, member: Any, options: Any, text: str | None, returns: Any
) -> tuple[str | None, Any]:
    """Leave a record's private fields out of the API page."""
    return text and re.sub(r", _\w+", "", text), returns


def _scripts(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Load plotly only where it is used, and drop Thebe, which this book has no kernel for."""
    if 'class="explorer"' in context.get("body", ""):
        for path in resources.explorer_scripts():
            app.add_js_file(path.name, loading_method="defer")
    for kind in ("script_files", "css_files"):
        files = context.get(kind, [])
        files[:] = [f for f in files if "thebe" not in f"{f.filename}{f.attributes}".lower()]


def _copy_static(app: Sphinx) -> None:
    if app.builder.format == "html":
        static = Path(app.outdir, "_static")
        static.mkdir(parents=True, exist_ok=True)
        for path in [*resources.explorer_scripts(), resources.STATIC / "outputs.css"]:
            shutil.copy(path, static)


def _is(node: nodes.Node, element: str) -> bool:
    return isinstance(node, nodes.Element) and node.get("nb_element") == element


def _folded(node: nodes.Node) -> bool:
    return isinstance(node, nodes.Element) and "tag_hide-input" in node["classes"]


def _cell(node: nodes.Node) -> nodes.Element:
    while not _is(node, "cell_code"):
        node = node.parent
    assert isinstance(node, nodes.Element)
    return node


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.add_css_file("outputs.css")
    app.add_css_file("book.css")
    app.connect("autodoc-process-signature", _signature)
    app.connect("builder-inited", _copy_static)
    app.connect("doctree-read", _merge_folds)
    app.connect("doctree-read", _label_claims)
    app.connect("doctree-read", _describe_figures)
    app.connect("doctree-read", _keep_tags)
    app.connect("doctree-resolved", _preface)
    app.connect("doctree-resolved", _fit_to_paper)
    app.connect("html-page-context", _scripts, priority=900)
    return {"parallel_read_safe": True}
