import ast
import subprocess
import sys
from pathlib import Path

import onesided


def test_the_package_and_its_modules_are_reached_without_numpy():
    code = (
        "import sys, onesided; onesided.base.messages.Option, onesided.data.names.fold, onesided.InputError; "
        "print('numpy' in sys.modules, hasattr(onesided.data, 'nothing'), 'simulation' in dir(onesided))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "False False True\n"


def test_type_checkers_see_the_same_public_names():
    stub = ast.parse(Path(onesided.__file__).with_suffix(".pyi").read_text("utf-8"))
    (listed,) = (node.value for node in stub.body if isinstance(node, ast.Assign))
    assert sorted(ast.literal_eval(listed)) == onesided.__all__
