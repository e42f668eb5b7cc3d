"""Whole studies: one TOML file in, one report out."""

from netrisk.study.running import Study, run_study
from netrisk.study.template import init_study

__all__ = ["Study", "init_study", "run_study"]
