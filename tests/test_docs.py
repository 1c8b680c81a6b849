"""Every code block of the README and the manual runs, in order, in a folder of its own."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import pytest

from jaxsphere import JaxsphereWarning

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
QUIET = {"README", "tutorial", "results", "reversal"}  # pages that tell of no warning
INSTALL = r'^python3 -m venv \.venv && \.venv/bin/pip install "\.\[\w+\]" && \.venv/bin/'


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("ignore::jaxsphere.warning.JaxsphereWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), os.pathsep)
    if page.stem in QUIET:
        warnings.simplefilter("error", JaxsphereWarning)
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, namespace)
        elif language == "text":
            assert code in capsys.readouterr().out
        elif language == "toml":
            Path("study.toml").write_text(code, encoding="utf-8")
        else:
            assert language == "sh"
            # `.ci/run` runs the README's commands whole. Here the install is done, and tests cannot run themselves.
            command = re.sub(INSTALL, "", code).replace("pytest", "pytest --version")
            subprocess.run(["bash", "-ec", command], check=True)
            assert all(Path(name).stat().st_size for name in re.findall(r"--(?:plot|output) (\S+)", command))


def test_the_tutorial_s_closing_sentence_quotes_its_output():
    page = ROOT / "docs" / "tutorial.md"
    output = " ".join(code for language, code in blocks(page) if language == "text")
    printed = [float(number) for number in re.findall(r"\d+(?:\.\d+)?(?:e-\d+)?", output)]
    quoted = re.findall(r"\d+\.(?:\d+)", " ".join(re.findall(r"^> .*", page.read_text(encoding="utf-8"), re.MULTILINE)))
    assert len(quoted) > 5
    for number in quoted:
        assert number in {f"{value:.{len(number.partition('.')[2])}f}" for value in printed}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_exist(page):
    text = page.read_text(encoding="utf-8")
    targets = [page.parent / link for link in re.findall(r"\]\(([^)#]+)", text)]
    targets += [ROOT / path for path in re.findall(r"\b(?:examples|bench|tests)/\w+\.\w+", text)]
    assert all(target.exists() for target in targets)
