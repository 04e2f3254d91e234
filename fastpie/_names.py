"""The choices and defaults that calls and commands offer. Importing them loads nothing else."""

from typing import Literal, get_args

Mode = Literal["normal", "mixed", "average"]
SolverName = Literal["auto", "multigrid", "direct", "sor"]
Correction = Literal["offset", "gain"]
CORRECTIONS: tuple[Correction, ...] = get_args(Correction)
MODES: tuple[Mode, ...] = get_args(Mode)
SOLVERS: tuple[SolverName, ...] = get_args(SolverName)

DEFAULT_MAX_PIXELS = 1_000_000_000
