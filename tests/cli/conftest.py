import re
import shlex
from types import SimpleNamespace

import pytest

from issp_ocean.cli.main import main
from tests.helpers import ROOT


@pytest.fixture
def run(in_tmp, capsys):
    """Run a command in a folder that holds the worked example as in.csv."""
    (in_tmp / "in.csv").write_bytes((ROOT / "examples" / "units.csv").read_bytes())

    def run(command):
        code = main(shlex.split(command))
        out, err = capsys.readouterr()
        note = "".join(re.findall(r"issp-ocean: note: read \d.*\n", err))
        return SimpleNamespace(code=code, out=out, err=err.replace(note, ""), note=note)

    return run
