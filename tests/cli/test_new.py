import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from ca_cli.main import main


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_package_builds_registers_its_rule_and_passes_its_tests(tmp_path):
    assert main(["new", "Slow-lorries"]) == 0
    assert "3 passed" in python("-m", "pytest", "-q", cwd="Slow-lorries")

    python("-m", "hatchling", "build", "-t", "wheel", cwd="Slow-lorries")
    (wheel,) = Path("Slow-lorries/dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("site")
    assert [path.name for path in Path("site").glob("*.py")] == ["ca_rule_slow_lorries.py"]
    script = "import ca_core; print(ca_core.Simulation('Slow-lorries').setting.pipeline)"
    stages = python("-c", script, env={**os.environ, "PYTHONPATH": str(tmp_path / "site")})
    assert "Slow-lorries.keep_back" in stages


@pytest.mark.parametrize("name", ["json", "core", "class"])
def test_a_name_hides_no_module(name):
    assert main(["new", f"deep/down/{name}"]) == 0
    project = tomllib.loads(Path(f"deep/down/{name}/pyproject.toml").read_text())["project"]
    assert list(project["entry-points"]["ca"].values()) == [f"ca_rule_{name}"]


@pytest.mark.parametrize(
    "name", ["", ".", "..", "2fast", "my rule", 'a"b', "a-", "a.py", "x" * 65, "é"]
)
def test_a_bad_name_is_refused(name, capsys):
    assert main(["new", name]) == 2
    assert "cannot be named" in capsys.readouterr().err
    assert not os.listdir()


@pytest.mark.parametrize("name", ["bjh", "Brake_Light"])
def test_the_name_of_an_installed_rule_is_refused(name, capsys):
    assert main(["new", name]) == 2
    assert "installed already" in capsys.readouterr().err


def test_nothing_is_overwritten(capsys):
    Path("mine").mkdir()
    Path("mine/README.md").write_text("precious")
    Path("file").write_text("precious")
    assert [main(["new", name]) for name in ("mine", "file", "file/below")] == [2, 2, 2]
    assert "exists already" in capsys.readouterr().err
    assert os.listdir("mine") == ["README.md"]
    assert Path("mine/README.md").read_text() == Path("file").read_text() == "precious"


def test_an_empty_folder_is_used():
    Path("mine").mkdir()
    assert main(["new", "mine"]) == 0
    assert Path("mine/ca_rule_mine.py").exists()


def test_a_failed_write_leaves_nothing_behind(monkeypatch):
    write_text = Path.write_text

    def full_at_the_rule(path, *arguments, **options):
        if path.suffix == ".py":
            raise OSError(28, "No space left on device")
        return write_text(path, *arguments, **options)

    monkeypatch.setattr(Path, "write_text", full_at_the_rule)
    assert main(["new", "mine"]) == 1
    assert not os.listdir()
