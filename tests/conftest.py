import os
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# The tests already run side by side, and the programs that they start must find this checkout.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Text is wrapped to the terminal, whose width must not decide a test.
os.environ["COLUMNS"] = "120"
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process. Returns its exit status, output and standard error."""
    from geicheck._cli.main import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
