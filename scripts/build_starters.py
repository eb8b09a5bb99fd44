"""Rebuild the starter libraries: `python scripts/build_starters.py STUDIES_FOLDER [NAME ...]`.

Only features of openly licensed studies go in. Each study's folder holds its manifests.
"""

import sys
from dataclasses import replace
from pathlib import Path

from vitalcase.cases import Case, LibraryInfo
from vitalcase.storage.exchange import write_library
from vitalcase.workflows.library import learn
from vitalcase.workflows.studies import study_cases

OUT = Path(__file__).parents[1] / "src" / "vitalcase" / "starters"
CREDITS = {
    "wearable-stress": "Hongn et al. 2025, Wearable Device Dataset from Induced Stress and "
    "Structured Exercise Sessions, PhysioNet (ODC-By).",
    "noneeg": "Birjandtalab et al. 2016, Non-EEG Dataset for Assessment of Neurological Status, "
    "PhysioNet (ODC-By).",
    "gudb": "Howell and Porr 2018, Glasgow University Database (CC BY 3.0).",
    "eegmat": "Zyma et al. 2019, EEG During Mental Arithmetic Tasks, PhysioNet (ODC-By).",
    "wimind": "Matkovič and Pejović 2018, Wi-Mind (ISC licence; © 2018 Faculty of Computer and "
    "Information Science, University of Ljubljana).",
    "sleep-onset": "Ichimaru and Moody 1999, MIT-BIH Polysomnographic Database, PhysioNet "
    "(ODC-By).",
}
LABELLING = (
    "The labels are the stages that each study's authors recorded; their mapping to these "
    "labels is model-labelled."
)
STARTERS = (
    LibraryInfo(
        "stress",
        "Was the person stressed?",
        wording={
            "stress": "resembles acute stress",
            "rest": "resembles rest",
            "exercise": "resembles exercise",
        },
        caution="The starter cases are minutes of laboratory tasks in healthy adults. "
        "Resembling them is not a diagnosis.",
        starter_studies=("wearable-stress", "noneeg"),
    ),
    LibraryInfo(
        "workload",
        "Was the person under mental load?",
        wording={"load": "resembles mental load", "rest": "resembles rest"},
        caution="The starter cases are seated adults doing short laboratory tasks. "
        "They do not tell how hard a task was.",
        starter_studies=("gudb", "eegmat", "wimind"),
    ),
    LibraryInfo(
        "sleepiness",
        "Was the person falling asleep?",
        wording={"drowsy": "resembles sleep onset", "awake": "resembles being awake"},
        caution="The starter cases are sleep onset in patients with sleep apnoea in a sleep "
        "laboratory, not drivers. Never use them to decide whether someone is fit to drive.",
        starter_studies=("sleep-onset",),
    ),
)


def build(info: LibraryInfo, studies: Path) -> None:
    cases = [
        slimmed(case)
        for study in info.starter_studies
        for name in ("manifest.csv", "exercise.csv")
        if (studies / study / name).exists()
        for case in study_cases(studies / study / name, progress=True).cases
    ]
    credit = " ".join([*(CREDITS[study] for study in info.starter_studies), LABELLING])
    learned = learn(cases)
    write_library(
        OUT / f"{info.name}.json.gz", replace(info, credit=credit, learned=learned), cases
    )
    print(f"{info.name}: {len(cases)} cases, held-out accuracy {learned.held_out_accuracy:.3f}")


def slimmed(case: Case) -> Case:
    """Five digits are more than any sensor gives, and posture per axis is never matched."""
    features, changes = (
        {
            name: float(f"{value:.5g}")
            for name, value in values.items()
            if not name.startswith("posture.acc_")
        }
        for values in (case.features, case.changes)
    )
    return replace(case, features=features, changes=changes)


if __name__ == "__main__":
    for starter in STARTERS:
        if starter.name in (sys.argv[2:] or [starter.name]):
            build(starter, Path(sys.argv[1]))
