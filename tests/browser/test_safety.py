"""Users' text stays text, and one user's trial stays theirs."""

from mixedmi import Spec
from mixedmi.output.project import save_project
from mixedmi.simulation import simulate

ARM = "<b>A</b> &amp; %{x}"
OTHER_ARM = '=1+1 <a href="/here">B</a>'
LABEL = (
    "**b** _i_ [l](/here) ![p](/picture) `c` $x$ <i>h</i> :red[r] :smile: :material_home: www.test.invalid"
)
LEVEL = "<sup>*2*</sup>"
MARKUP = "a, b, code, em, i, span, strong, sup, tspan:not(.line), u"


def awkward_project(folder):
    simulated = simulate(subjects=80, categorical=True)
    first_level = simulated.trial.outcome("ordinal").levels[0]
    renamed = {"Control": ARM, "Treatment": OTHER_ARM, first_level: LEVEL, "Month 12": "# <u>End</u>"}
    settings = simulated.spec.updated(imputation={"m": 3}, subjects={"reference": ARM}).to_dict()
    settings["visits"]["labels"][-1] = renamed["Month 12"]
    settings["outcomes"] = [
        each for each in settings["outcomes"] if each["name"] in ("continuous", "ordinal")
    ]
    continuous, ordinal = settings["outcomes"]
    continuous["label"], ordinal["label"], ordinal["levels"][0] = LABEL, "Class", LEVEL
    tables = {name: simulated.tables()[name].replace(renamed) for name in ("subjects", "visits")}
    del settings["tables"]["events"], settings["subjects"]["follow_up"]
    path = folder / "awkward.mixedmi"
    path.write_bytes(save_project(Spec.from_dict(settings), tables))
    return path


def markup_made_from(app, *texts):
    """Elements that the names' tags or Markdown would make if they were obeyed."""
    found = app.main.locator(MARKUP).evaluate_all("all => all.map(e => [e.textContent, e.outerHTML])")
    return [code for text, code in found if text in texts or "/here" in code.split(">")[0]]


def test_names_stay_text_and_sessions_stay_apart(new_app, tmp_path):
    first, second = new_app(), new_app()
    first.open("Data").upload(awkward_project(tmp_path)).go("Impute").click("Impute")
    for page in ("Variables", "Missingness", "Impute", "Diagnostics", "Sensitivity", "Results"):
        text = " ".join(first.go(page).text().split())  # a figure wraps a long name
        assert OTHER_ARM in text, page
        assert (LABEL if page == "Impute" else ARM) in text, page  # the model log names no reference arm
        assert markup_made_from(first, *"ABbchilr", "End", "home", "www.test.invalid") == [], page
        assert first.main.locator("img, .katex").count() == 0
    assert first.plots() and LABEL in first.text()
    first.main.get_by_role("radio").nth(1).click()
    assert first.idle().plots()
    labels = "".join(first.main.locator(".annotation-text").all_text_contents()).replace(" ", "")
    assert all(arm.replace(" ", "") in labels for arm in (ARM, OTHER_ARM))
    assert "".join(LABEL.split()) in "".join(first.main.locator(".ytitle").text_content().split())

    second.open("Results")
    assert "First upload a trial" in second.text()
    second.go("mixedmi").click("Impute this example")
    assert second.plots() and "Against Control" in second.text() and ARM not in second.text()

    assert first.click("Class").plots()
    assert first.main.locator(".legendtext").first.text_content() == LEVEL
    assert "# <u>End</u>" in first.text()
    assert f"{OTHER_ARM} v {ARM}" in first.text() and "Control" not in first.text()
