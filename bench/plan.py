"""What is measured. The jobs of one group take turns, and are compared only with each other."""

from .jobs import Job
from .workload import HARD_MASKS, STANDARD_SIZES

MODES = ("normal", "mixed")
LARGE, HUGE, HD, SQUARE = (3000, 4000), (10_000, 10_000), (1080, 1920), (1024, 1024)
SIZES = [(64, 64), (128, 128), *STANDARD_SIZES, LARGE]
SOLVER_SIZES = [(16, 16), (64, 64), (256, 256), SQUARE]
CONTENDERS = ["auto", "multigrid", "direct", "sor", "OpenCV", "spsolve", "PyAMG", "paste"]
TWINS = (*MODES, "colorChange", "illuminationChange", "textureFlattening")
EDITS = [
    "smooth fill",
    "solve_poisson",
    "color_change",
    "decolorize",
    "flatten_texture",
    "illumination_change",
    "seamless_tile",
]
DTYPES = ("uint8", "float32", "uint16")

GROUPS: dict[str, list[Job]] = {
    **{
        f"size {size}": [
            *(Job(who, size, mode) for mode in MODES for who in ("auto", "OpenCV")),
            Job("paste", size),
        ]
        for size in SIZES
    },
    **{f"solvers {size}": [Job(who, size) for who in CONTENDERS] for size in SOLVER_SIZES},
    **{
        f"mask {mask}": [Job(who, SQUARE, m, mask) for m in MODES for who in ("auto", "OpenCV")]
        for mask in HARD_MASKS
    },
    **{
        f"drop-in {size}": [Job(who, size, twin) for twin in TWINS for who in ("drop-in", "OpenCV")]
        for size in STANDARD_SIZES
    },
    "edits": [Job("auto", SQUARE, "mixed"), *(Job("edit", SQUARE, name) for name in EDITS)],
    "region": [Job("Region", HD), Job("OpenCV", HD)],
    "threads": [Job("auto", (2048, 2048), "mixed", workers=count) for count in (1, 2)],
    "dtypes": [Job("auto", SQUARE, mode, dtype=dtype) for mode in MODES for dtype in DTYPES],
    "target": [Job("in place", (128, 128)), Job("in a huge target", (128, 128))],
    "scale": [Job("auto", LARGE), Job("auto", HUGE)],
    **{f"growth {mode}": [Job("auto", size, mode) for size in (SQUARE, LARGE)] for mode in MODES},
}
MEMORY = [*(Job(who, SQUARE) for who in CONTENDERS), *(Job("auto", LARGE, mode) for mode in MODES)]
PHASES = [Job("auto", size, mode) for mode in MODES for size in ((64, 64), SQUARE, LARGE)]
