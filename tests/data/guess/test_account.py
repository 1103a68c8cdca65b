import pandas as pd

from mixedmi.data import read_tables
from mixedmi.data.guess.account import NOT_USED, column_uses, used_nowhere
from mixedmi.spec import Spec


def test_a_column_that_two_tables_hold_is_used_if_either_uses_it():
    subjects = pd.DataFrame({"id": [1, 2], "arm": ["A", "B"], "age": [50, 60], "height": [170, 180]})
    frames = {"subjects": subjects, "visits": subjects.assign(week=4, score=[3.0, 5.0])}
    settings = {
        "subjects": {"table": "subjects", "id": "id", "arm": "arm", "covariates": ["age"]},
        "visits": {"times": [4]},
        "outcomes": [
            {"name": "score", "table": "visits", "type": "continuous", "visit": "week", "value": "score"}
        ],
    }
    uses = column_uses(settings, read_tables(Spec.from_dict(settings), frames))
    assert (uses["subjects"]["age"], uses["visits"]["age"]) == ("covariate", NOT_USED)
    assert used_nowhere(uses) == ["height"]
