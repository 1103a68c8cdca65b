"""Lesson 3: the imputation's own fits and draws for one subject, retraced a step at a time."""
