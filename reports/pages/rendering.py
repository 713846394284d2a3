"""Renders the templates, in which every value is escaped unless it is marked safe."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from .. import escaping
from ..figures.stage_graph import graph_svg
from ..results.run_details import untimed


def write_page(template: str, path: Path, **values: Any) -> None:
    """Render a template as HTML or Markdown, according to the suffix of `path`."""
    page = _environment(path.suffix).get_template(template + path.suffix).render(**values)
    if path.suffix == ".md":
        page = re.sub(r"\n{3,}", "\n\n", page).strip() + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, "utf-8", "backslashreplace")  # a file name need not be Unicode


@cache
def _environment(suffix: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=suffix == ".html",
        finalize=_markdown if suffix == ".md" else None,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        paragraphs=lambda text: [each for each in (text or "").split("\n\n") if each.strip()],
        embedded=lambda path: base64.b64encode(path.read_bytes()).decode(),
        code=lambda text: Markup(escaping.markdown_code(text)),
        unbroken=lambda text: Markup(escaping.markdown(text).replace(" ", "&nbsp;")),
        untimed_graph=lambda calls: Markup(graph_svg(untimed(calls))),
        link=lambda text: Markup(quote(str(text))),
    )
    return environment


@jinja2.pass_context  # keeps Jinja from applying this to the template's own text
def _markdown(_: Any, value: Any) -> str:
    return value if isinstance(value, Markup) else escaping.markdown(value)
