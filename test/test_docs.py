"""The docs' commands run, and their references are complete."""

import ast
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT

from distopt_ros.cli.main import parser
from distopt_ros.core.fault import Kind
from distopt_ros.scenario.parameters import AGENT_KEYS
from distopt_ros.scenario.plant import PLANT_KEYS
from distopt_ros.scenario.robot_keys import ROBOT_KEYS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "least", "is_abridged"),
    [
        ("tutorial", 7, True),
        ("your-own-protocol", 3, True),
        pytest.param("tutorial", 7, False, marks=pytest.mark.long),
        pytest.param("your-own-protocol", 3, False, marks=pytest.mark.long),
        ("paper", 5, False),
        pytest.param("feedback-laws", 3, False, marks=pytest.mark.long),
        ("two-burgers", 2, False),
        ("nav2", 1, False),
        ("operating", 2, False),
        pytest.param("requests", 1, False, marks=pytest.mark.long),
    ],
)
def test_a_tutorial(distopt, request, monkeypatch, name, least, is_abridged):
    """A block is the file that its first line names. In a console block, what follows a command is its output.

    Abridged, every command is still run, but an animation has few frames and a comparison lasts only seconds.
    """
    if is_abridged:
        monkeypatch.setattr("distopt_ros.analysis.plot._FRAMES", 3)
    commands = 0
    for language, text in blocks(name):
        if language in ("yaml", "python"):
            Path(text.split("\n")[0].removeprefix("# ")).write_text(text, encoding="utf-8")
        for step in text.split("$ ")[1:] if language == "console" else ():
            command, *shown = step.splitlines()
            if is_abridged and command.startswith("distopt compare"):
                command += " --duration 3"
            if command.startswith("distopt run"):
                lab = request.getfixturevalue("lab")
                run = lab.distopt(*(Path(w).resolve() if "." in w else w for w in shlex.split(command)[1:]))
                status, printed = run.wait(120), lab.log(run)
            else:
                status, out, err = distopt(*shlex.split(command)[1:])
                printed = out + err
            expected = {"distopt: ": 2, "The team did not": 1}
            assert status == next((n for words, n in expected.items() if shown[0].startswith(words)), 0), printed
            assert all(line.removesuffix("...") in printed for line in shown), printed
            commands += 1
    assert commands >= least


def test_the_rule_and_the_check_of_the_architecture_page_are_those_that_test_released_runs():
    shown = {code.split("\n")[0].removeprefix("# distopt_ros/"): code for _, code in blocks("architecture")}
    pinned = ROOT / "test/released/0.3.0/added"
    assert len(shown) == 2 and shown == {name: (pinned / name).read_text(encoding="utf-8") for name in shown}


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, code in blocks("python"):
        exec(code, names)
    assert names["result"].met and Path("team.png").exists()


def test_every_key_and_flag_has_its_reference():
    assert not [key for key in ROBOT_KEYS if f"`{key}`" not in page("scenario-file")]
    assert not [key for key in AGENT_KEYS if key not in ROBOT_KEYS and f"`{key}`" not in page("ros-interface")]
    assert not [key for key in PLANT_KEYS if f"`{key}`" not in page("rehearsal")]
    commands = parser()._subparsers._group_actions[0].choices
    flags = {flag for command in commands.values() for flag in re.findall(r"--[a-z-]+", command.format_help())}
    assert not [word for word in {*commands, *flags} - {"--help"} if f"`{word}" not in page("command-line")]


SOURCES = [file.read_text(encoding="utf-8") for file in sorted((ROOT / "distopt_ros").rglob("*.py"))]
SYMPTOMS = re.findall(r"^\|((?: `[a-z_0-9`, ]+`)?) \| ([^|]+) \|.*\|.*\|$", page("symptoms"), re.MULTILINE)
SYMPTOMS = [(re.findall(r"\w+", kinds), words) for kinds, words in SYMPTOMS if words != "message"]


def test_the_tables_of_symptoms_have_every_fault_that_the_code_can_give_and_no_other():
    given = {Kind[name].value for source in SOURCES for name in re.findall(r"\bKind\.([A-Z_0-9]+)\b", source)}
    assert {kind for kinds, _ in SYMPTOMS for kind in kinds} == given == {kind.value for kind in Kind}


def test_the_words_in_the_tables_of_symptoms_are_the_codes():
    texts = "\n".join(
        node.value
        for source in SOURCES
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    quoted = [part.strip() for _, words in SYMPTOMS for part in re.split("[…;]", words)]
    assert len(quoted) > len(Kind) and not [part for part in quoted if part not in texts]


def anchors(file):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", file.read_text("utf-8"), flags=re.DOTALL), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_links_lead_somewhere(file):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", file.read_text(encoding="utf-8")):
        found = file.parent / target if target else file
        assert found.exists() and (not anchor or anchor in anchors(found)), f"{target}#{anchor}"
