from mixedmi.ui.learn.frame import show_lesson
from mixedmi.ui.page import page

with page("Learn") as work:
    show_lesson(work)
