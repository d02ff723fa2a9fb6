import subprocess
import sys

import pytest

_STUCK = """
import hashlib, os, signal, sys, threading
from raymap.cli.signals import end_soon_after_termination
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
end_soon_after_termination(0.1)
threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGTERM)).start()
hashlib.pbkdf2_hmac("sha512", b"", b"", 2_000_000_000)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process outright")
def test_termination_ends_a_call_that_python_cannot_interrupt():
    assert subprocess.run([sys.executable, "-c", _STUCK], timeout=120).returncode == 143
