"""The parts of the Data and Variables pages: uploads, and the forms that say what columns mean."""
