import os
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_wheel_and_a_git_url_each_give_a_working_command(call, commit, corpora, tmp_path):
    """In a new environment with only the declared dependencies, far from the checkout."""
    source = tmp_path / "source"
    shutil.copytree(ROOT / "hmmasr", source / "hmmasr", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    commit(source)
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def installed(program, *arguments):
        return call(scripts / program, *arguments, cwd=tmp_path).stdout

    def pip(*arguments):
        call(sys.executable, "-m", "pip", "--python", tmp_path / "venv", *arguments, cwd=tmp_path)

    pip("wheel", "--no-deps", "-w", "dist", source)
    for package in (next(tmp_path.glob("dist/*.whl")), f"git+{source.as_uri()}"):
        pip("install", "--no-compile", package)
        folder = Path(installed("python", "-c", "import hmmasr; print(hmmasr.__path__[0])").strip())
        assert folder.is_relative_to(tmp_path / "venv") and (folder / "py.typed").exists()
        installed("hmmasr", "extract", corpora / "fsdd/test.tsv", "-o", "features")
        installed("hmmasr", "train-hmm", "features", "-o", "model")
        assert "\tseven\t" in installed("hmmasr", "recognize", "model", corpora / "fsdd/recordings/7_jackson_5.wav")
        pip("uninstall", "--yes", "hmmasr")
