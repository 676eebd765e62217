"""Tests of xmxkit.exe that must stand outside Wine: a console, Ctrl-C, and what it asks of the system."""

import os
import pty
import re
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAM = ["wine", str(Path(sys.argv[1]).resolve())]
RED = b"\x1b[31m"
VIRTUAL_TERMINAL_PROCESSING = 4


class UnderWine(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_program(self, arguments: str, **environment: str) -> subprocess.CompletedProcess[bytes]:
        command = PROGRAM + arguments.split()
        return subprocess.run(command, cwd=self.folder, env=os.environ | environment, capture_output=True, check=False)

    def on_console(self, arguments: str, **environment: str) -> bytes:
        """Returns what the program shows on a console, and Wine's trace of its calls to that console."""
        ours, theirs = pty.openpty()
        inherited = {name: value for name, value in os.environ.items() if name not in ("TERM", "NO_COLOR")}
        with subprocess.Popen(
            PROGRAM + arguments.split(),
            cwd=self.folder,
            env=inherited | {"WINEDEBUG": "-all,trace+console"} | environment,
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
        ):
            os.close(theirs)
            shown = b""
            try:
                while piece := os.read(ours, 4096):
                    shown += piece
            except OSError:
                pass  # Linux ends a terminal's output with an error.
        os.close(ours)
        return shown

    def test_a_console_is_told_to_expect_colours_before_it_gets_any(self) -> None:
        self.run_program("synth -o a.xmx --duration 0.2 --damage block-length")
        before_colour, red, _ = self.on_console("check a.xmx").partition(RED)
        modes = [int(mode, 16) for mode in re.findall(rb"SetConsoleMode \(\w+,(\w+)\)", before_colour)]
        self.assertEqual(red, RED)
        self.assertTrue(any(mode & VIRTUAL_TERMINAL_PROCESSING for mode in modes))

        plain = self.on_console("check a.xmx", NO_COLOR="1")
        self.assertIn("╰──".encode(), plain)
        self.assertNotIn(RED, plain)

    def test_ctrl_c_leaves_nothing_behind(self) -> None:
        long_job = "synth -o a.xmx --channels 1 --signal sweep --duration 80000"
        with subprocess.Popen(PROGRAM + long_job.split(), cwd=self.folder, stderr=subprocess.PIPE) as job:
            while not any(self.folder.iterdir()) and job.poll() is None:
                os.sched_yield()
            job.send_signal(signal.SIGINT)
            said = job.communicate()[1]
        self.assertIn(b"interrupted; nothing was written", said)
        self.assertEqual((job.returncode, list(self.folder.iterdir())), (2, []))

    def test_no_file_is_mapped(self) -> None:
        def mappings(arguments: str) -> int:
            done = self.run_program(arguments, WINEDEBUG="-all,trace+virtual")
            self.assertEqual(done.returncode, 0)
            return done.stderr.count(b"NtMapViewOfSection")

        of_libraries = mappings("--version")
        self.assertGreater(of_libraries, 0)
        # The samples of so long a table wait in a scratch file.
        (self.folder / "a.csv").write_text("a,b,c,d\n" + "1,2,3,4\n" * 300_000)
        self.assertEqual(mappings("convert a.csv -o a.xmx --rate 1000"), of_libraries)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
