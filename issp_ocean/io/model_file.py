"""Write models to files, and read sample sets from them."""

import shutil
from pathlib import Path
from typing import Any

import dimod

from issp_ocean.common.disk import PathLike, atomic_write, naming
from issp_ocean.errors import InputError
from issp_ocean.io.json_text import read_json, stamp, write_json


def write_model(model: Any, path: PathLike) -> None:
    """Write a model in the format that suits its type and the file's name."""
    suffix = Path(path).suffix.lower()
    is_cqm = isinstance(model, dimod.ConstrainedQuadraticModel)
    if isinstance(model, dimod.BinaryPolynomial) and suffix == ".json":
        terms = sorted((sorted(term), bias) for term, bias in model.items())
        write_json(stamp("hubo") | {"vartype": "BINARY", "terms": terms}, path)
    elif isinstance(model, dimod.BinaryQuadraticModel) and suffix == ".json":
        write_json(model.to_serializable(), path)
    elif is_cqm and suffix == ".lp":
        try:
            text = dimod.lp.dumps(model)
        except ValueError as error:
            raise InputError(f"cannot write {path}: {error}") from None
        with atomic_write(path) as file:
            file.write(text.encode())
    elif suffix in (".json", ".lp") or isinstance(model, dimod.BinaryPolynomial):
        raise InputError(
            f"cannot write {path}: a BQM goes in .bqm or .json, a CQM in .cqm or .lp, "
            "and a HUBO in .json"
        )
    else:
        with atomic_write(path) as file, model.to_file() as source:
            shutil.copyfileobj(source, file)


def read_sampleset(path: PathLike) -> dimod.SampleSet:
    """Read a sample set from the JSON of ``SampleSet.to_serializable``."""
    with naming(path):
        document = read_json(path, parse_float=float)
        try:
            return dimod.SampleSet.from_serializable(document)
        except Exception as error:  # dimod checks nothing, so damage shows as any error at all
            raise InputError(
                "is not a sample set saved with json.dump(sampleset.to_serializable(), file) "
                f"({type(error).__name__}: {error!s:.80})"
            ) from None
