"""The docs' commands run, and their references are complete."""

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


@pytest.mark.parametrize(("name", "least"), [("tutorial", 7), ("your-own-protocol", 3)])
def test_a_tutorial(distopt, request, name, least):
    """A block is the file that its first line names. In a console block, what follows a command is its output."""
    commands = 0
    for language, text in blocks(name):
        if language in ("yaml", "python"):
            Path(text.split("\n")[0].removeprefix("# ")).write_text(text, encoding="utf-8")
        for step in text.split("$ ")[1:] if language == "console" else ():
            command, *shown = step.splitlines()
            if command.startswith("distopt run"):
                lab = request.getfixturevalue("lab")
                run = lab.distopt(*(Path(w).resolve() if "." in w else w for w in shlex.split(command)[1:]))
                status, printed = run.wait(120), lab.log(run)
            else:
                status, out, err = distopt(*shlex.split(command)[1:])
                printed = out + err
            assert status == (2 if "".join(shown).startswith("distopt: ") else 0), printed
            assert all(line.removesuffix("...") in printed for line in shown), printed
            commands += 1
    assert commands >= least


def test_the_nav2_pages_scenario(distopt):
    Path("fleet.yaml").write_text(blocks("nav2")[0][1], encoding="utf-8")
    assert distopt("split", "fleet.yaml", "robots")[::2] == (0, "")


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


def test_the_tables_of_symptoms_have_every_kind_of_fault_and_no_other():
    tables = page("deployment").split("## When a robot doubts its pose")[1].split("## Simulators")[0]
    listed = {word for cell in re.findall(r"^\| (`.*?) \|", tables, re.MULTILINE) for word in re.findall(r"\w+", cell)}
    assert listed - {"fault"} == {kind.value for kind in Kind}


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_links_lead_somewhere(file):
    targets = re.findall(r"\]\((?!http)([^)#]+)", file.read_text(encoding="utf-8"))
    assert not [target for target in targets if not (file.parent / target).exists()]
