import re
import subprocess
import sys
from pathlib import Path

import pytest

from pyomo_bilevel_evrp import __version__
from pyomo_bilevel_evrp.cli.main import main

ASKS_FOR_HELP = """
import contextlib, io, sys
import pyomo_bilevel_evrp

before = set(sys.modules)
from pyomo_bilevel_evrp.cli.main import main

commands = "solve", "replan", "check", "generate", "convert", "study", "solve-mibs"
for arguments in (["--help"], ["--version"], *([name, "--help"] for name in commands)):
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()) as out:
        main(arguments)
    assert out.getvalue(), arguments
print(*set(sys.modules) - before)
"""


def test_help_imports_only_the_parser_beside_the_package():
    loaded = subprocess.check_output([sys.executable, "-c", ASKS_FOR_HELP], text=True).split()
    beyond_python = {name for name in loaded if name.split(".")[0] not in sys.stdlib_module_names}
    parser = "choices", "cli", "cli.arguments", "cli.main", "cli.reading"
    parser += "cli.arguments.experiments", "cli.arguments.values"
    assert beyond_python == {f"pyomo_bilevel_evrp.{name}" for name in parser}


def test_the_command_and_the_citation_give_the_packages_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"{__version__}\n"
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"^version: (.*)", citation, re.MULTILINE) == [__version__]
