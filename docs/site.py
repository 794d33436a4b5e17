"""Hooks for `make docs`: the pages that lie outside this folder, the reference, and the order of all."""

import inspect
import re
from collections import Counter
from pathlib import Path
from typing import Any

import brianrs
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md", "CHANGELOG.md": "changelog.md"}
LINK = re.compile(r"(?<!!)\[([^\]]+)\]\(([^)#:]+)(#[^)]*)?\)")


def reference() -> dict[str, str]:
    """A page for each part of the package, with its public functions and classes, the most used first."""
    manual = Counter(re.findall(r"\w+", " ".join(page.read_text() for page in ROOT.glob("docs/*.md"))))
    pages: dict[str, str] = {}
    for name in sorted(brianrs.__all__, key=lambda name: (-manual[name], name)):
        value = getattr(brianrs, name)
        if (inspect.isclass(value) or inspect.isfunction(value)) and value.__module__.startswith("brianrs."):
            part = value.__module__.split(".")[1]
            page = f"reference/{part}.md"
            pages[page] = pages.get(page, f"# {part.capitalize()}\n") + f"\n::: brianrs.{name}\n"
    return dict(sorted(pages.items()))


def on_config(config: Any) -> None:
    """The pages follow the README's table."""
    listed = dict.fromkeys(re.findall(r"\(docs/([^)#]+\.md)\)", (ROOT / "README.md").read_text().split("## Manual")[1]))
    config.nav = [{"Start": "index.md"}, *listed, "contributing.md", "changelog.md", {"Reference": list(reference())}]


def on_files(files: Any, config: Any) -> None:
    outside = {page: (ROOT / name).read_text().replace("](docs/", "](") for name, page in OUTSIDE.items()}
    for page, text in (outside | reference()).items():
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown: str, files: Any, **_: Any) -> str:
    """Links to files that the site lacks, such as examples, become their paths in the repository."""

    def relink(link: re.Match[str]) -> str:
        text, path = link[1], link[2].removeprefix("../")
        if path in OUTSIDE:
            return f"[{text}]({OUTSIDE[path]}{link[3] or ''})"
        if files.get_file_from_path(path) or not (ROOT / path).exists():
            return link[0]
        return text if path in text else f"{text} (`{path}`)"

    return LINK.sub(relink, markdown)
