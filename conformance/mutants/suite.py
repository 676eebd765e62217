"""The tests of `cargo test`, each run in a process of its own."""

import os
import re
import resource
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

MEMORY_BYTES = 4 << 30
# A snapshot that renews itself would catch nothing, and the verdicts must not depend on the number of cores.
SETTINGS = {"SNAPSHOTS": "verify", "XMXKIT_THREADS": "2", "RUST_BACKTRACE": "0"}


class Ending(Enum):
    PASSED = "passed"
    FAILED = "failed"
    TIMED_OUT = "timed out"


def _limit() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _end_group(leader: int) -> None:
    """A test may have started the program, which must not run on."""
    try:
        os.killpg(leader, signal.SIGKILL)
    except ProcessLookupError:
        pass


@dataclass(frozen=True)
class Test:
    target: str
    name: str
    program: Path
    folder: Path

    def __str__(self) -> str:
        return f"{self.target} {self.name}"

    def family(self) -> str:
        """Its module, or its snapshot's name without the number or the case."""
        return re.sub(r"-\d+$|(?<=valid)/.*|(?<=damage)/.*|::\w+$", "", str(self))

    def run(self, variables: dict[str, str], patience: float) -> tuple[Ending, float]:
        """How it ends, and after how many seconds."""
        with tempfile.TemporaryDirectory() as temporary:
            environment = os.environ | SETTINGS | variables | {"TMPDIR": temporary}
            started = time.monotonic()
            process = subprocess.Popen(
                [self.program, "--exact", self.name],
                cwd=self.folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                preexec_fn=_limit,
            )
            # `wait` with a timeout polls, which would take longer than most tests.
            alarm = threading.Timer(patience, _end_group, [process.pid])
            alarm.start()
            try:
                code = process.wait()
            finally:
                alarm.cancel()
                alarm.join()
                _end_group(process.pid)
            seconds = time.monotonic() - started
        if code == 0:
            return Ending.PASSED, seconds
        return Ending.TIMED_OUT if seconds >= patience else Ending.FAILED, seconds


def _names(program: Path, folder: Path, *flags: str) -> list[str]:
    command = [str(program), "--list", "--format=terse", *flags]
    lines = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return [line.removesuffix(": test") for line in lines if line.endswith(": test")]


def tests(programs: dict[str, Path], folder: Path) -> list[Test]:
    """All but the ignored ones."""
    found = []
    for target, program in sorted(programs.items()):
        ignored = _names(program, folder, "--ignored")
        found += [Test(target, name, program, folder) for name in _names(program, folder) if name not in ignored]
    return found
