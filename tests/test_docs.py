import re
import shlex

import caudal
from caudal.core import VERSION
from caudal.core.cli.main import main
from support import ROOT

SCRIPTING = (ROOT / "docs/scripting.md").read_text(encoding="utf-8")


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", SCRIPTING, re.DOTALL)[1])
    assert capsys.readouterr().out.startswith("True ")


def test_every_public_name_is_listed():
    assert [name for name in caudal.__all__ if f"`{name}" not in SCRIPTING] == []


def test_the_plugin_and_the_package_have_one_version():
    texts = ((ROOT / name).read_text(encoding="utf-8") for name in ("metadata.txt", "pyproject.toml"))
    assert (
        len({re.search(r'^version ?= ?"?([\d.]+)', text, re.MULTILINE)[1] for text in texts} | {VERSION}) == 1
    )


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_documented_commands_run(tmp_path, monkeypatch):
    """In order, in one folder. A block that is not marked `sh` names files of the reader's own."""
    monkeypatch.chdir(tmp_path)
    blocks = "".join(
        block for page in PAGES for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.S)
    )
    commands = [line for line in blocks.replace("\\\n", "").splitlines() if line.startswith("caudal ")]
    assert len(commands) > 15
    for command in dict.fromkeys(commands):
        words = shlex.split(command)[1:]
        assert main([*words, *["--time-limit", "1.5"] * (words[0] in ("size", "compare"))]) == 0, command


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings
                ], anchor
