"""Every stored study, in an order in which each needs only those before it."""

from nce.studies.datasets import DATASETS

STUDIES = {study.name: study for study in [*(dataset.study for dataset in DATASETS.values())]}
