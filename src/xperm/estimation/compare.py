"""Statistics of models against measurements, as in Rosenkranz's and Hallikainen's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xperm.arrays import Array
from xperm.errors import InputError
from xperm.estimation.columns import MEASUREMENTS
from xperm.estimation.observations import Observations
from xperm.materials.model import Model


def compare(observations: Observations, models: Mapping[str, Model]) -> pd.DataFrame:
    """See `xperm.compare`."""
    rows: dict[tuple[str, str], dict[str, float]] = {}
    outliers: dict[str, list[tuple[Array, Array]]] = {}
    for label, model in models.items():
        rows |= {(label, name): {"n": 0} for name in MEASUREMENTS if name in observations.table}
        for sample in observations.samples(model):
            predicted = sample.predict(model)
            rows[label, sample.name] = _statistics(sample.values, predicted)
            outliers.setdefault(sample.name, []).append((sample.outliers(predicted), sample.where))
    for name, verdicts in outliers.items():  # A row that one model explains is no outlier.
        gross, covered = np.sum(verdicts, axis=0)
        observations.warn_of_outliers(name, (gross == covered) & (gross > 0))
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=["model", "part"]))
    if not table["n"].any():
        raise InputError(f"{observations.source}: no usable rows. None is complete and within a model's limits.")
    table.attrs = {"columns_used": observations.used, "columns_ignored": tuple(observations.ignored)}
    return table


def _statistics(observed: Array, predicted: Array) -> dict[str, float]:
    """Hallikainen et al. (1986), eqs. 7 to 10."""
    difference, x, y = predicted - observed, predicted - predicted.mean(), observed - observed.mean()
    with np.errstate(all="ignore"):
        slope = (x @ y) / (x @ x) if np.ptp(predicted) > 0 else np.nan
        return {
            "n": observed.size,
            "rms": np.sqrt(np.mean(difference**2)),
            "relative_rms": np.sqrt(np.mean((difference / observed) ** 2)),
            "rss": difference @ difference,
            "r2": slope * (x @ y) / (y @ y),
            "slope": slope,
            "intercept": observed.mean() - slope * predicted.mean(),
        }
