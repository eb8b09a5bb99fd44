"""Explained verdicts on stress, workload and sleepiness from physiological recordings."""

__version__ = "0.1.0"
