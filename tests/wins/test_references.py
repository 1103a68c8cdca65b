"""Naive win statistics on the public trials, against R."""

import json

import numpy as np
import pandas as pd
import pytest

import mixedmi

DEATH, COUNT = {"outcome": "death"}, {"outcome": "count"}


def events(time, status, death, count=None):
    timed = {"time": time, "status": status}
    outcomes = [{"name": "death", "type": "time_to_event", "event": death, "terminal": True} | timed]
    return outcomes + [{"name": "count", "type": "recurrent", "event": count} | timed] * bool(count)


def nearest(rows, time, value, at, within, followed):
    """Each subject's value at baseline, and the one nearest `at` for those who are followed past it."""
    near = rows[rows[time].between(*within)].assign(gap=lambda d: (d[time] - at).abs())
    last = near.sort_values(["gap", time]).drop_duplicates("id").set_index("id")[value]
    first = rows[rows[time] == 0].drop_duplicates("id").set_index("id")[value]
    return pd.DataFrame({"first": first, "last": last.where(followed > at)}).reset_index()


def with_change(settings, table, better, margin):
    score = {"name": "score", "type": "continuous", "table": table, "columns": ["last"], "baseline": "first"}
    settings["outcomes"].append(score)
    settings["derived"] = [{"name": "change", "type": "change", "of": "score"}]
    return {"outcome": "change", "better": better, "margin": margin}


def hfaction(folder):
    rows = pd.read_csv(folder / "hfaction_cpx9.csv")
    settings = {
        "subjects": {"id": "patid", "arm": "trt_ab", "reference": 0},
        "visits": {"times": [rows["time"].max()]},
        "outcomes": events("time", "status", 1, 2),
    }
    return settings, {"rows": rows}, [DEATH, COUNT]


def bladder1(folder):
    rows = pd.read_csv(folder / "bladder1.csv").query("id not in (1, 49)")
    settings = {
        "subjects": {"id": "id", "arm": "treatment", "reference": "placebo"},
        "visits": {"times": [int(rows["stop"].max())]},
        "outcomes": events("stop", "status", [2, 3], 1),
    }
    return settings, {"rows": rows}, [DEATH, COUNT]


def antidepressant(folder):
    rows = pd.read_csv(folder / "antidepressant.csv").query("VISIT == 7")
    settings = {
        "subjects": {"id": "PATIENT", "arm": "THERAPY", "reference": "PLACEBO"},
        "visits": {"times": [7]},
        "outcomes": [{"name": "pgi", "type": "ordinal", "visit": "VISIT", "value": "PGIIMP"}],
    }
    return settings, {"rows": rows}, [{"outcome": "pgi", "better": "lower"}]


def colorectal(folder):
    rows, sizes = (pd.read_csv(folder / name) for name in ("colorectal.csv", "colorectalLongi.csv"))
    scores = nearest(sizes, "year", "tumor.size", 1, (0.75, 1.25), rows.groupby("id")["time1"].max())
    death, count = (one | {"table": "rows"} for one in events("time1", "state", 1, 1))
    settings = {
        "subjects": {"table": "rows", "id": "id", "arm": "treatment", "reference": "S"},
        "visits": {"times": [1]},
        "outcomes": [death, count | {"status": "new.lesions"}],
    }
    return (
        settings,
        {"rows": rows, "scores": scores},
        [DEATH, COUNT, with_change(settings, "scores", "lower", 0.5)],
    )


def pbcseq(folder):
    rows = pd.read_csv(folder / "pbcseq.csv")
    scores = nearest(rows, "day", "albumin", 730, (548, 913), rows.groupby("id")["futime"].max())
    (death,) = events("futime", "status", 2)
    settings = {
        "subjects": {"id": "id", "arm": "trt", "reference": 0},
        "visits": {"times": [730]},
        "outcomes": [death, death | {"name": "transplant", "event": 1}],
    }
    tiers = [DEATH, {"outcome": "transplant"}, with_change(settings, "rows", "higher", 0.25)]
    return settings, {"rows": rows.query("day == 0").merge(scores)}, tiers


@pytest.mark.parametrize(
    ("case", "block", "strata"),
    [
        *((case, "wins", []) for case in (hfaction, bladder1, antidepressant, colorectal, pbcseq)),
        (hfaction, "wins_stratified_mh", ["age60"]),
    ],
)
def test_naive_win_statistics_are_those_of_r(trials, case, block, strata):
    settings, tables, tiers = case(trials / case.__name__)
    settings["derived"] = [
        *settings.get("derived", ()),
        {"name": "wins", "type": "hierarchy", "tiers": tiers},
    ]
    settings["analysis"] = {"methods": ["naive"], "strata": strata}
    results = mixedmi.run(mixedmi.Spec.from_dict(settings), tables)
    for theirs in json.loads((trials / case.__name__ / "plan.json").read_text())[block]["values"]:
        own = f"outcome == 'wins' and arm == '{theirs['arm']}' and versus == '{theirs['versus']}'"
        ours, shares = results.estimates.query(own).set_index("estimand"), results.wins.query(own)
        for name, se in (("win_ratio", "se_log"), ("win_odds", "se_log"), ("net_benefit", "se")):
            expected = theirs[name], theirs[f"{se}_{name}"]
            assert tuple(ours.loc[name, ["estimate", "se"]]) == pytest.approx(expected, rel=1e-9)
        np.testing.assert_allclose(shares[["wins", "losses"]].sum(), [theirs["p_win"], theirs["p_loss"]])
        if not strata:
            counts = pd.DataFrame(theirs["tiers"])[["wins", "losses"]]
            np.testing.assert_allclose(shares[["wins", "losses"]] * theirs["pairs"], counts, atol=1e-8)
