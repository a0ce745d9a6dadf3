"""The manual's links lead somewhere, and its commands and options exist."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from intona.cli.main import COMMANDS, build_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
# These also name the options of tools, or of earlier releases.
FOR_DEVELOPERS = {"CHANGELOG.md", "architecture.md", "benchmarks.md", "network.md"}


def text_of(page):
    return page.read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)}


@pytest.fixture(scope="module")
def flags():
    """Each command's options."""
    found = {}
    for name in COMMANDS:
        command = typer.main.get_command(build_app([name])).commands[name]
        found[name] = {flag for param in command.params for flag in (*param.opts, *param.secondary_opts)}
    return found


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_every_page_that_the_code_names_exists():
    sources = [path for glob in ("live/**/*.py", "tools/**/*.py", "configs/*") for path in ROOT.glob(glob)]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", text_of(path))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    everything = "".join(map(text_of, PAGES))
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in text_of(PAGES[0])] == []
    assert [path.name for path in (ROOT / "docs/images").iterdir() if path.name not in everything] == []


@pytest.mark.parametrize(
    "page", [each for each in PAGES if each.name not in FOR_DEVELOPERS], ids=lambda p: p.name
)
def test_every_example_and_option_is_one_that_intona_has(page, flags):
    for name, rest in re.findall(r"\bintona ([a-z]+)([^`\n#|]*)(?:`|#|$)", text_of(page), re.MULTILINE):
        if name in COMMANDS:
            assert {word for word in shlex.split(rest) if word.startswith("--")} <= flags[name], rest
    known = {"--help", "--install-completion"}.union(*flags.values())
    assert set(re.findall(r"`(--[\w-]+)", text_of(page))) <= known


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*", text_of(PAGES[0]), re.MULTILINE)
    assert command in text_of(ROOT / ".ci/run").splitlines()
