"""Installs a wheel, the source distribution and the last commit by its git URL, and runs the README's example on each.

All happens outside the checkout. It takes three release builds. Needs cargo, git and maturin.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text("utf-8")


def blocks(language: str) -> str:
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", README, re.MULTILINE | re.DOTALL))


def check(requirement: str, folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    shutil.copytree(ROOT / "examples", folder / "examples")
    environment = os.environ | {"PATH": f"{folder / 'venv' / 'bin'}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": ""}
    subprocess.run(["pip", "install", "--quiet", requirement], cwd=folder, env=environment, check=True)
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", blocks("console"), re.MULTILINE)
    (folder / "example.txt").write_text(blocks("pycon"), "utf-8")
    for command, shown in [*steps, ("python -m doctest example.txt", "")]:
        done = subprocess.run(["sh", "-c", f"exec 2>&1\n{command}"], cwd=folder, env=environment, capture_output=True)
        if done.returncode or done.stdout.decode() != shown:
            sys.exit(f"from {requirement}, `{command}` prints:\n{done.stdout.decode()}")
    print(f"{requirement}: {len(steps)} commands and the Python example print what the README shows", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for command in (["build", "--release", "--locked"], ["sdist"]):
            subprocess.run(["maturin", *command, "--out", scratch], cwd=ROOT, check=True)
        packages = [*map(str, scratch.glob("*.whl")), *map(str, scratch.glob("*.tar.gz"))]
        for number, requirement in enumerate([*packages, f"git+{ROOT.as_uri()}"]):
            check(requirement, scratch / f"install-{number}")


if __name__ == "__main__":
    main()
