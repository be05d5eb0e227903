#!/usr/bin/env python3
"""Writes the copyright notices of the crates that building the program and the library needs.

Those are the crates in the release tarball. Run it from the top of the source tree.
Usage: notices.py            rewrite the notices
       notices.py --check    only fail if they are stale
"""

import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

PACKAGES = ["quickbz2-cli", "libquickbz2"]
# One of each pointer width, since a crate may depend on another for only one.
LINUX_TARGETS = ["x86_64-unknown-linux-gnu", "armv7-unknown-linux-gnueabihf"]
# One for each kind of system in docs/platforms.md that can build the program.
ALL_TARGETS = [
    *LINUX_TARGETS,
    "s390x-unknown-linux-gnu",
    "x86_64-unknown-linux-musl",
    "aarch64-linux-android",
    "aarch64-apple-darwin",
    "x86_64-unknown-freebsd",
    "x86_64-unknown-netbsd",
    "x86_64-unknown-openbsd",
    "x86_64-unknown-illumos",
    "x86_64-pc-windows-msvc",
    "i686-pc-windows-gnu",
]
# The licences whose text debian/copyright holds, by SPDX's name and Debian's.
DEBIAN_NAMES = {"MIT": "Expat", "Apache-2.0": "Apache-2.0"}
OWN_LICENCE = "Apache-2.0 OR MIT"

INTRODUCTION = """\
The quickbz2 program and library are built from the Rust crates below, of which
some serve only one system. They also hold code from Rust's standard library,
which is copyright The Rust Project Contributors, under MIT OR Apache-2.0.
LICENSE-APACHE has the text of Apache-2.0.

`make notices` writes this file from Cargo.lock.
"""


@dataclass(frozen=True, order=True)
class Crate:
    name: str
    version: str
    choices: tuple[str, ...]
    """The licences to choose from, of those in DEBIAN_NAMES."""
    notice: str
    holders: tuple[str, ...]

    @property
    def licence(self) -> str:
        return " OR ".join(self.choices)


def cargo(*arguments: str) -> str:
    command = shlex.split(os.environ.get("CARGO", "cargo"))
    return subprocess.check_output([*command, *arguments, "--locked", "--quiet"], text=True)


def read_crate(name: str, version: str, licence: str, folder: Path) -> Crate:
    offered = re.split(r" OR |/", licence)
    choices = tuple(sorted(set(offered) & set(DEBIAN_NAMES)))
    if not choices or "AND" in licence:
        sys.exit(f"notices.py: {name} is under {licence}, which this script and debian/copyright must learn")

    files = [path for path in sorted(folder.iterdir()) if re.match("(?i)licen[cs]e|copy|notice", path.name)]
    texts = [path.read_text(encoding="utf-8").strip("\n") for path in files if path.is_file()]
    if not texts:
        sys.exit(f"notices.py: {name} has no licence file in {folder}")
    notice = "\n\n".join(text for text in texts if "TERMS AND CONDITIONS FOR USE" not in text)
    holders = re.findall(r"(?m)^\s*Copyright (?:\([cC]\) |© )?(.+)", notice)
    return Crate(name, version, choices, notice, tuple(holders or [f"The authors of {name}"]))


def find_crates(targets: list[str], edges: str) -> list[Crate]:
    """The crates, other than our own, that these kinds of dependency reach on any of the targets."""
    options = [f"--package={name}" for name in PACKAGES] + [f"--target={name}" for name in targets]
    tree = cargo("tree", f"--edges={edges}", "--prefix=none", *options)
    linked = set(re.findall(r"(?m)^(\S+) v(\S+)", tree))
    metadata = cargo("metadata", "--format-version=1", *(f"--filter-platform={name}" for name in targets))
    return sorted(
        read_crate(each["name"], each["version"], each["license"] or "", Path(each["manifest_path"]).parent)
        for each in json.loads(metadata)["packages"]
        if each["source"] and (each["name"], each["version"]) in linked
    )


def notices_file(crates: list[Crate]) -> str:
    sections = (f"==== {crate.name} {crate.version}: {crate.licence}\n\n{crate.notice}\n" for crate in crates)
    return "\n".join([INTRODUCTION, *sections])


def vendor_folder(crate: Crate, crates: list[Crate]) -> str:
    """Of several versions of one crate, Cargo gives the plain name to the newest."""
    versions = [each.version for each in crates if each.name == crate.name]
    newest = max(versions, key=lambda version: [int(number) for number in re.findall(r"\d+", version)])
    return crate.name if crate.version == newest else f"{crate.name}-{crate.version}"


def debian_copyright(text: str, crates: list[Crate]) -> str:
    paragraphs = [each for each in text.split("\n\n") if not each.startswith("Files: vendor/")]
    place = next(index for index, each in enumerate(paragraphs) if each.startswith("License:"))
    paragraphs[place:place] = (
        f"Files: vendor/{vendor_folder(crate, crates)}/*\n"
        + ("Copyright: " + "\n ".join(crate.holders) + "\n")
        + ("License: " + " or ".join(DEBIAN_NAMES[choice] for choice in crate.choices))
        for crate in crates
    )
    return "\n\n".join(paragraphs)


def rpm_spec(text: str, crates: list[Crate]) -> str:
    licences = sorted({OWN_LICENCE} | {crate.licence for crate in crates})
    lines = ["License:        " + " AND ".join(f"({each})" if " " in each else each for each in licences)]
    # RPM marks a pre-release with a tilde.
    lines += (f"Provides:       bundled(crate({each.name})) = {each.version.replace('-', '~')}" for each in crates)
    return re.sub(r"(?m)^License:.*\n(Provides: +bundled.*\n)*", "\n".join(lines) + "\n", text)


def main() -> None:
    if sys.argv[1:] not in ([], ["--check"]):
        sys.exit(__doc__)
    crates = find_crates(ALL_TARGETS, "normal,build")
    linked_on_linux = find_crates(LINUX_TARGETS, "normal,no-proc-macro")
    debian, spec = Path("debian/copyright"), Path("packaging/rpm/quickbz2.spec")
    wanted = {
        Path("packaging/THIRD-PARTY-NOTICES"): notices_file(crates),
        debian: debian_copyright(debian.read_text(encoding="utf-8"), crates),
        spec: rpm_spec(spec.read_text(encoding="utf-8"), linked_on_linux),
    }
    stale = [path for path, text in wanted.items() if not path.exists() or path.read_text(encoding="utf-8") != text]
    if stale and sys.argv[1:]:
        sys.exit(f"notices.py: Cargo.lock no longer matches {', '.join(map(str, stale))}; run make notices")
    for path in stale:
        path.write_text(wanted[path], encoding="utf-8")


if __name__ == "__main__":
    main()
