"""What the command loads, and when."""

import os
import signal
import subprocess
import sys

import pytest

HEAVY = "{'numpy', 'pandas', 'scipy', 'sklearn', 'statsmodels'}"


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_help_and_errors_in_the_flags_load_no_library():
    done = python(
        "import sys; from onesided.cli import main\n"
        "lines = '--help', '--version', 'monitor --help', 'monitor x --response y --method z', 'monitor'\n"
        f"print([main(line.split()) for line in lines], {HEAVY} & set(sys.modules))"
    )
    assert done.stdout.splitlines()[-1] == "[0, 0, 0, 2, 2] set()"


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_is_not_lost_in_an_import_that_swallows_it():
    done = python(
        "import os, signal, sys; from onesided.cli import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "class Finder:\n"
        "    def find_spec(self, name, *rest):\n"
        "        if name == 'numpy':\n"
        f"            try: os.kill(os.getpid(), {signal.SIGINT:d}); [0 for _ in range(99)]\n"
        "            except BaseException: raise ImportError(name) from None\n"
        "sys.meta_path.insert(0, Finder()); sys.argv[1:] = ['demo']; sys.exit(main())"
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "onesided: interrupted\n")
