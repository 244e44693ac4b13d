"""Checks the packages that could be published, without building them. The arguments are maturin executables."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = ["rectvis", "rectvis-cli"]
INCLUDED = re.compile(r'(?:include(?:_str|_bytes)?!\(\s*|#\[path\s*=\s*)"([^"]*)"')
# A registry shows a README on its own, so a link to a file leads nowhere.
RELATIVE_LINK = re.compile(r'(?:\]\(|(?:src|href)=")(?!https?://|#)([^)"]*)')


def run(*command: str | Path, folder: Path = ROOT) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed in {folder}:\n{done.stderr}")
    return done.stdout


def unpacked(archive: Path) -> Path:
    run("tar", "xzf", archive, folder=archive.parent)
    return archive.with_name(archive.name.removesuffix(".crate").removesuffix(".tar.gz"))


def faults_of_any(package: Path, readme: str) -> Iterator[str]:
    for name in ("LICENSE-APACHE", "LICENSE-MIT"):
        if not (package / name).is_file() or (package / name).read_bytes() != (ROOT / name).read_bytes():
            yield f"{package.name} lacks the text of {name}"
    text = (package / readme).read_text("utf-8") if (package / readme).is_file() else ""
    if "\n# rectvis" not in f"\n{text}":
        yield f"{package.name} has no README"
    for target in RELATIVE_LINK.findall(text):
        yield f"the README of {package.name} has a relative link to {target}"


def faults_of_crates(scratch: Path) -> Iterator[str]:
    members = json.loads(run("cargo", "metadata", "--locked", "--no-deps", "--format-version=1"))["packages"]
    if (names := sorted(member["name"] for member in members if member["publish"] != [])) != PUBLISHED:
        yield f"the crates that may be published are {names}, not {PUBLISHED}"
    chosen = [f"--package={name}" for name in PUBLISHED]
    run("cargo", "package", "--locked", "--no-verify", "--allow-dirty", "--target-dir", scratch, *chosen)
    for member in (member for member in members if member["name"] in PUBLISHED):
        crate = unpacked(scratch / "package" / f"{member['name']}-{member['version']}.crate")
        yield from faults_of_any(crate, "README.md")
        for source in crate.rglob("*.rs"):
            for path in INCLUDED.findall(source.read_text("utf-8")):
                if not ((target := (source.parent / path).resolve()).is_relative_to(crate) and target.is_file()):
                    yield f"{source.relative_to(crate.parent)} includes {path}, which is not in its crate"


def faults_of_sdist(maturin: str, scratch: Path) -> Iterator[str]:
    run(Path(shutil.which(maturin) or maturin).absolute(), "sdist", "--out", scratch)
    (archive,) = scratch.glob("*.tar.gz")
    sdist = unpacked(archive)
    run("cargo", "metadata", "--locked", "--format-version=1", folder=sdist)
    yield from faults_of_any(sdist, "PKG-INFO")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        faults = list(faults_of_crates(scratch))
        for number, maturin in enumerate(sys.argv[1:] or ["maturin"]):
            faults += faults_of_sdist(maturin, scratch / f"sdist-{number}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
