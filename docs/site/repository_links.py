"""A MkDocs hook that gives a page to each file outside docs/ that the manual links to.

So a link such as ``../examples/plain_agent.py`` works both in a clone and in the site. A link to a
missing file is left as it is, for MkDocs to report.
"""

import json
import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
COPIES = "repository"
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
LANGUAGES = {".cff": "yaml", ".py": "python", ".toml": "toml", ".yml": "yaml"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add(uri: str, content: str) -> None:
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, uri, content=content, inclusion=unlisted))

    waiting = [DOCS / file.src_uri for file in files.documentation_pages()]
    while waiting:
        source = waiting.pop()
        for link in LINK.findall(markdown_of(source)):
            target = (source.parent / link).resolve()
            if is_outside(target) and uri_of(target) not in files.src_uris:
                add(uri_of(target), markdown_of(target))
                if target.suffix == ".md":
                    waiting.append(target)
                else:
                    add(uri_of(target).removesuffix(".md"), target.read_text("utf-8"))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    uri = page.file.src_uri
    is_copy = uri.startswith(f"{COPIES}/")
    source = ROOT / uri.removeprefix(f"{COPIES}/") if is_copy else DOCS / uri

    def in_site(link: re.Match[str]) -> str:
        target = (source.parent / link[0]).resolve()
        if is_outside(target) or target.is_relative_to(DOCS):
            return posixpath.relpath(uri_of(target), posixpath.dirname(uri) or ".")
        return link[0]

    # A page that shows a file is no file itself, and its links are right already.
    return LINK.sub(in_site, markdown) if source.exists() else markdown


def is_outside(path: Path) -> bool:
    """Say whether a path is a file of the repository, but not of the manual."""
    return path.is_file() and path.is_relative_to(ROOT) and not path.is_relative_to(DOCS)


def uri_of(path: Path) -> str:
    """Return a file's place among the sources of the site."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"{COPIES}/{path.relative_to(ROOT).as_posix().removesuffix('.md')}.md"


def markdown_of(path: Path) -> str:
    """Return a Markdown file as it is, and any other file as a page that shows it."""
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        body = "\n\n".join(map(cell_markdown, json.loads(text)["cells"]))
    else:
        body = fenced(text, LANGUAGES.get(path.suffix, "text"))
    name = path.relative_to(ROOT).as_posix()
    download = f'<a href="{path.name}" download>Download this file</a>'
    return f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n\n{download}\n\n{body}\n"


def cell_markdown(cell: dict[str, Any]) -> str:
    text = "".join(cell["source"])
    return text if cell["cell_type"] == "markdown" else fenced(text, "python")


def fenced(code: str, language: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````"
