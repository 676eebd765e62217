"""A copy of the project that takes the mutants, and cargo's runs in it."""

import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import weave
from .listing import Mutant

# A mutant that divides by zero is to fail a test, and not the build.
LENIENCE = b"#![allow(warnings, arithmetic_overflow, unconditional_panic)]\n"
SWITCH = Path(__file__).with_name("switch.rs")

Insert = Callable[[bytes, list[Mutant]], bytes]


@dataclass(frozen=True)
class CompilerError:
    text: str
    file: str
    offset: int


class Scratch:
    """It is kept between runs, and so is its build, so that dependencies are built once."""

    def __init__(self, project: Path) -> None:
        self.folder = project / "target/mutants/copy"
        self._target = project / "target/mutants/build"
        command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        names = subprocess.run(command, cwd=project, check=True, stdout=subprocess.PIPE, text=True).stdout.split("\0")
        self.originals = {name: (project / name).read_bytes() for name in names if (project / name).is_file()}
        for path in sorted(self.folder.rglob("*"), reverse=True):
            if path.is_file() and path.relative_to(self.folder).as_posix() not in self.originals:
                path.unlink()
            elif path.is_dir() and not any(path.iterdir()):
                path.rmdir()
        self._write(self.originals)

    def _write(self, files: dict[str, bytes]) -> None:
        """A file that stays the same keeps its time, or cargo would build again."""
        for name, content in files.items():
            path = self.folder / name
            if not path.is_file() or path.read_bytes() != content:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)

    def hold(self, mutants: list[Mutant], insert: Insert) -> None:
        """Puts these mutants into the sources, and takes all others out."""
        files = {name: content for name, content in self.originals.items() if name.startswith("src/")}
        for name in {mutant.file for mutant in mutants}:
            files[name] = insert(files[name], [mutant for mutant in mutants if mutant.file == name])
        files["src/lib.rs"] = LENIENCE + files["src/lib.rs"] + b"mod switch;\n"
        self._write(files | {"src/switch.rs": SWITCH.read_bytes()})

    def apply(self, mutant: Mutant) -> None:
        """Makes this the only mutant in its file, with no switch."""
        self._write({mutant.file: weave.applied(self.originals[mutant.file], [mutant])})

    def marked(self, file: str) -> dict[int, range]:
        path = self.folder / file
        return weave.marked(path.read_bytes()) if path.is_file() else {}

    def _cargo(self, *arguments: str) -> tuple[list[dict[str, Any]], list[CompilerError]]:
        """Its messages, and the errors among them."""
        command = ["cargo", *arguments, "--locked", "--message-format=json", f"--target-dir={self._target}"]
        command.append("--config=profile.dev.package.xmxkit.debug=false")
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        messages = [json.loads(line) for line in done.stdout.splitlines()]
        said = [message["message"] for message in messages if message["reason"] == "compiler-message"]
        errors = [
            CompilerError(message["rendered"], span["file_name"], span["byte_start"])
            for message in said
            for span in message["spans"]
            if message["level"] == "error" and span["is_primary"]
        ]
        if done.returncode and not errors:
            raise SystemExit(done.stderr)
        return messages, errors

    def check(self) -> list[CompilerError]:
        return self._cargo("check", "--lib")[1]

    def build_tests(self, with_unit_tests: bool) -> dict[str, Path]:
        """The test programs, by their targets' names."""
        messages, errors = self._cargo("test", "--no-run", "--test", "*", *(["--lib"] if with_unit_tests else []))
        if errors:
            raise SystemExit("".join(error.text for error in errors))
        built = [message for message in messages if message.get("executable") and message["profile"]["test"]]
        return {message["target"]["name"]: Path(message["executable"]) for message in built}
