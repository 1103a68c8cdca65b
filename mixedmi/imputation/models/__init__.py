"""Conditional models. Each has `fit`, and `sample`, which draws parameters that can then draw values.

A design is (fits, rows, 1 + terms) with ones in its first column. Its leading axis holds versions of the
data that differ in imputed cells, and has length one when nothing in it was imputed.
"""
