import numpy as np
import pytest

from mixedmi import impute
from mixedmi.diagnostics.comparison import imputed_subjects, observed_and_imputed
from mixedmi.simulation import simulate


@pytest.fixture(scope="module")
def data():
    trial = simulate("terminal", subjects=200, dropout="any_time", categorical=True).trial
    return impute(trial, trial.spec.updated(imputation={"m": 6})).data


def test_observed_and_imputed_events_and_exposure_add_up_to_the_completed_data(data):
    death, recurrent = data.outcomes["event"], data.outcomes["recurrent"]
    for name, events, seen in (
        ("event", death.event, data.trial.outcome("event").event.sum()),
        ("recurrent", recurrent.counts, len(data.trial.outcome("recurrent").time)),
    ):
        rows = observed_and_imputed(data, name)
        assert rows["events"].sum() == pytest.approx(events.sum() / 6)
        assert rows["exposure"].sum() == pytest.approx(death.time.sum() / 6)
        assert rows.query("source == 'observed'")["events"].sum() == pytest.approx(seen)


def test_observed_and_imputed_values_make_up_the_survivors(data):
    last = "arm == 'Control' and time == 12"
    rows = observed_and_imputed(data, "continuous").query(last).set_index("source")
    control = data.trial.arm == 0
    assert np.average(rows["mean"], weights=rows["n"]) == pytest.approx(
        np.nanmean(data.outcomes["continuous"].values[:, control, -1])
    )
    assert rows["median"]["observed"] == np.nanmedian(data.trial.outcome("continuous").values[control, -1])
    shares = observed_and_imputed(data, "nominal").query(f"{last} and level == 'Type C'")
    values = data.outcomes["nominal"].values[:, control, -1]
    assert (shares["share"] * shares["n"]).sum() == pytest.approx((values == 2).sum() / 6)


def test_only_dropouts_have_imputed_futures(data):
    death = data.trial.outcome("event")
    assert set(imputed_subjects(data.trial)) == set(np.flatnonzero(~death.event & (death.time < 12)))
