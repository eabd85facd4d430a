"""Against real instruments, as on the validation page."""

import observations
import pytest
from helpers import SHARED, shared, strict


@strict
def test_amsr2_over_a_clear_sea():
    shared("data/observed/amsr_matchups.csv")
    rows = observations.matchups(SHARED, "amsr2")
    misfit = observations.sea_misfit(rows, "meissner12_wind")
    assert misfit.notna().all(axis=None)
    assert misfit["6.9 V"].std() < 1 and abs(observations.trend(rows, misfit["36.5 H"])) < 1


def test_a_radar_in_rain():
    shared("data/observed/palaiseau_radar.csv")
    dbz = observations.echoes(SHARED)
    for name, scatter in (("rain rate", 1.5), ("content", 1.8)):  # as the data's README has them
        misfit = dbz["observed"] - dbz[name]
        assert (misfit.mean(skipna=False), misfit.std()) == pytest.approx((-0.4, scatter), abs=0.05)
