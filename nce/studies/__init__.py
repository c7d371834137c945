"""The book's data sets and long runs. Not part of the stable interface."""

from nce.studies.datasets import CONDUCTION, DATASETS, WAVE, load, relative_errors

__all__ = ["CONDUCTION", "DATASETS", "WAVE", "load", "relative_errors"]
