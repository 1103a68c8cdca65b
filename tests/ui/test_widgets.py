from streamlit.testing.v1 import AppTest


def form():
    import streamlit as st

    from mixedmi.ui import widgets

    store = st.session_state.setdefault("store", {"visit": 4})
    unit = widgets.text("Unit", store, "unit", default="Week")
    widgets.select("Visit", store, "visit", [2, 4], format_func=lambda time: f"{unit} {time}")


def one_key_for_two_widgets():
    import streamlit as st

    from mixedmi.ui import widgets

    pick = widgets.segments if st.session_state.get("second") else widgets.select
    st.text(pick("Outcome", {"outcome": "b"}, "outcome", ["a", "b"]))


def test_a_widget_that_takes_over_a_key_is_given_its_value():
    app = AppTest.from_function(one_key_for_two_widgets, default_timeout=60).run().run()
    app.session_state["second"] = True
    assert app.run().button_group("outcome").proto.set_value
    assert app.text[0].value == app.button_group("outcome").value == "b"


def test_the_store_is_the_truth_and_is_written_only_by_the_user():
    app = AppTest.from_function(form, default_timeout=60).run()
    store = app.session_state["store"]
    assert store == {"visit": 4}
    store["visit"] = 2
    assert app.run().selectbox("visit").value == 2
    app.text_input("unit").set_value("Day").run()
    assert store == {"visit": 2, "unit": "Day"}
    app.text_input("unit").set_value("").run()
    assert store == {"visit": 2}


def test_the_browser_is_told_when_a_choice_is_worded_anew():
    app = AppTest.from_function(form, default_timeout=60).run().run()
    assert not app.selectbox("visit").proto.set_value
    sent = app.text_input("unit").set_value("Day").run().selectbox("visit").proto
    assert (sent.set_value, sent.raw_value) == (True, "Day 4")
