import re

import caudal
from caudal.core import VERSION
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
