"""The lessons' pictures. Each is a list of panels, which stand side by side where there is room."""
