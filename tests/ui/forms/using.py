"""Using the Data and Variables pages without a browser, by the labels on screen."""

from tests.ui.pages import settle


def work_of(app):
    return app.session_state["workspace"]


def upload(app, files):
    app.file_uploader[0].set_value(
        [(name, content, "application/octet-stream") for name, content in files.items()]
    )
    return settle(app.run())


def csv_files(**frames):
    return {f"{name}.csv": frame.to_csv(index=False).encode() for name, frame in frames.items()}


def unfold(app):
    """Open every expander that draws its contents only when open."""
    closed = [each.proto.id for each in app.expander if each.proto.id and not each.proto.expanded]
    for identity in closed:
        app.session_state[identity.split("-", 2)[2]] = True
    return settle(app.run()) if closed else app


def field(app, label, nth=0):
    unfold(app)
    kinds = ("selectbox", "multiselect", "checkbox", "text_input", "number_input", "button_group", "button")
    found = [
        w
        for kind in kinds
        for w in getattr(app, kind)
        if w.label.replace("\\", "").replace("\u2060", "") == label
    ]
    return found[nth]


def enter(app, label, value, nth=0):
    field(app, label, nth).set_value(value)
    return settle(app.run())


def press(app, label, nth=0):
    field(app, label, nth).click()
    return settle(app.run())
