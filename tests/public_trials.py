"""An analysis file for each public trial, and the answers that other software gave for it."""

import json

from mixedmi import Spec

OBSERVED = {"DTYPE": "", "ANL01FL": "Y"}


def _long(name, kind, **keys):
    return {"name": name, "type": kind, "value": name, **keys}


SETTINGS = {
    "antidepressant": {
        "subjects": {"id": "PATIENT", "arm": "THERAPY", "reference": "PLACEBO"},
        "visits": {"times": [1, 2, 4, 6], "labels": [4, 5, 6, 7], "unit": "weeks"},
        "outcomes": [_long("CHANGE", "continuous", visit="VISIT", baseline="BASVAL")],
    },
    "fev": {
        "subjects": {"id": "USUBJID", "arm": "ARMCD", "reference": "PBO"},
        "visits": {"times": [1, 2, 3, 4], "labels": ["VIS1", "VIS2", "VIS3", "VIS4"]},
        "outcomes": [_long("FEV1", "continuous", visit="AVISIT", baseline="FEV1_BL")],
    },
    "pbcseq": {
        "subjects": {"id": "id", "arm": "trt", "reference": 0, "covariates": ["age", "sex"]},
        "visits": {"times": [182, 365, 730, 1095, 1461], "unit": "days"},
        "outcomes": [
            {
                "name": "death",
                "type": "time_to_event",
                "time": "futime",
                "status": "status",
                "event": [2],
                "terminal": True,
            },
            _long("bili", "continuous", time="day", log=True),
            _long("albumin", "continuous", time="day"),
            _long("ascites", "binary", time="day"),
            _long("edema", "ordinal", time="day"),
        ],
    },
    "cgd": {
        "subjects": {"id": "id", "arm": "treat", "reference": "placebo"},
        "visits": {"times": [90, 180, 270, 300, 365], "unit": "days"},
        "outcomes": [
            {"name": "infection", "type": "recurrent", "time": "tstop", "status": "status", "event": [1]}
        ],
    },
    "bladder1": {
        "subjects": {"id": "id", "arm": "treatment", "reference": "placebo"},
        "visits": {"times": [6, 12, 24, 36, 48], "unit": "months"},
        "outcomes": [
            {"name": "recurrence", "type": "recurrent", "time": "stop", "status": "status", "event": [1]},
            {
                "name": "death",
                "type": "time_to_event",
                "time": "stop",
                "status": "status",
                "event": [2, 3],
                "terminal": True,
            },
        ],
    },
    "toenail": {
        "subjects": {"id": "ID", "arm": "treatment", "reference": 0},
        "visits": {
            "times": [1, 2, 3, 6, 9, 12],
            "labels": [2, 3, 4, 5, 6, 7],
            "baseline_label": 1,
            "unit": "months",
        },
        "outcomes": [_long("outcome", "binary", visit="visit")],
    },
    "cdisc-pilot": {
        "subjects": {
            "table": "adsl",
            "id": "USUBJID",
            "arm": "TRT01P",
            "reference": "Placebo",
            "covariates": ["AGE", "SEX"],
            "origin": "TRTSDT",
            "follow_up": "RFENDT",
        },
        "visits": {
            "times": [56, 112, 168],
            "labels": ["Week 8", "Week 16", "Week 24"],
            "baseline_label": "Baseline",
            "unit": "days",
        },
        "outcomes": [
            {
                "name": "adas",
                "type": "continuous",
                "table": "adadas",
                "where": {"PARAMCD": "ACTOT", **OBSERVED},
                "visit": "AVISIT",
                "value": "AVAL",
            },
            {
                "name": "cibic",
                "type": "ordinal",
                "table": "adcibc",
                "where": OBSERVED,
                "visit": "AVISIT",
                "value": "AVAL",
                "levels": [1, 2, 3, 4, 5, 6, 7],
            },
            {
                "name": "dermatologic",
                "type": "time_to_event",
                "table": "adtte",
                "time": "AVAL",
                "status": "CNSR",
                "event": [0],
            },
            {
                "name": "adverse_events",
                "type": "recurrent",
                "table": "adae",
                "where": {"TRTEMFL": "Y"},
                "time": "ASTDT",
                "same_time": "count_once",
            },
        ],
    },
}
NAMES = tuple(SETTINGS)


def spec_for(name, trials):
    """The trial's analysis file, with every data file in its folder as a table named after it."""
    files = sorted(path for path in (trials / name).iterdir() if path.suffix != ".json")
    return Spec.from_dict({"tables": {path.stem: str(path) for path in files}, **SETTINGS[name]})


def reference(name, trials):
    return json.loads((trials / name / "reference.json").read_text(encoding="utf-8"))


def planned(name, trials):
    return json.loads((trials / name / "plan.json").read_text(encoding="utf-8"))
