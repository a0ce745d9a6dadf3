"""Check that a plain `pip install` needs no compiler, on every system and Python that Intona claims.

pip takes the newest release of each package, and compiles it if it has no wheel. So the dependencies are
resolved twice, as pip would and from wheels alone, and must come out the same. Nothing is installed.

Usage: python .ci/resolve.py [EXTRA ...]    (needs uv)
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from uv import find_uv_bin

PYTHONS = ("3.11", "3.12", "3.13", "3.14")


class System(NamedTuple):
    target: str
    platform: str
    machine: str
    macos: int | None = None
    newest_python: str = PYTHONS[-1]

    def markers(self, python: str) -> dict[str, str]:
        return {
            "sys_platform": self.platform,
            "platform_machine": self.machine,
            "platform_version": f"Darwin Kernel Version {self.macos + 9}.0.0" if self.macos else "",
            "python_version": python,
        }


SYSTEMS = {
    "Windows, x86-64": System("x86_64-pc-windows-msvc", "win32", "AMD64"),
    "macOS 14, Apple Silicon": System("aarch64-apple-darwin", "darwin", "arm64", 14),
    "macOS 13, Apple Silicon": System("aarch64-apple-darwin", "darwin", "arm64", 13, newest_python="3.13"),
    "macOS 13, Intel": System("x86_64-apple-darwin", "darwin", "x86_64", 13, newest_python="3.13"),
    "Linux, x86-64": System("x86_64-manylinux_2_28", "linux", "x86_64"),
    "Linux, Arm": System("aarch64-manylinux_2_28", "linux", "aarch64"),
}


def requirements(extras: list[str], markers: dict[str, str]) -> str:
    """Our own markers are settled here, because uv cannot be told the version of another system."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + [
        line for name in extras for line in project["optional-dependencies"][name]
    ]
    wanted = (each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(markers))
    return "\n".join(f"{each.name}{each.specifier}" for each in wanted)


def resolve(wanted: str, system: System, python: str, *options: str) -> set[str]:
    command = [find_uv_bin(), "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate", *options]
    command += ["--python-platform", system.target, "--python-version", python]
    env = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": f"{system.macos}.0"} if system.macos else {})
    done = subprocess.run(command, input=wanted, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        raise LookupError(" ".join(done.stderr.split()))
    return set(done.stdout.split())


def problem(system: System, python: str, extras: list[str]) -> str | None:
    wanted = requirements(extras, system.markers(python))
    try:
        from_wheels = resolve(wanted, system, python, "--only-binary", ":all:")
        compiled = resolve(wanted, system, python) - from_wheels
    except LookupError as error:
        return str(error)
    return f"pip would compile one of {', '.join(sorted(compiled))}" if compiled else None


def main(extras: list[str]) -> int:
    failed = False
    for name, system in SYSTEMS.items():
        for python in PYTHONS[: PYTHONS.index(system.newest_python) + 1]:
            found = problem(system, python, extras)
            failed |= bool(found)
            print(f"{name}, Python {python}: {found or 'wheels alone'}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
