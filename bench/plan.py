"""What the full benchmark measures. A job that several tables need is still timed once."""

from importlib.util import find_spec

from .jobs import DROP_IN, FRAMES, MANY, OPENCV, OPENCV_THREADS, OURS, PATCHES, Job
from .workload import HARD_MASKS, HD, LARGE, MODES, SMALL, SQUARE, STANDARD_SIZES

SIZES = [SMALL, (64, 64), (128, 128), *STANDARD_SIZES, LARGE]

SOLVER_SIZES = [PATCHES, SMALL, (128, 128), (256, 256), SQUARE]
# Each with the sizes at which it is timed: the slow ones would take minutes for the others.
SOLVERS = {
    OURS: SOLVER_SIZES,
    "multigrid": SOLVER_SIZES,
    "direct": SOLVER_SIZES[1:-1],
    "sor": SOLVER_SIZES[1:-1],
    OPENCV: SOLVER_SIZES,
    **({"pietorch": SOLVER_SIZES} if find_spec("pietorch") else {}),
    "spsolve": SOLVER_SIZES[1:-1],
    "PyAMG": SOLVER_SIZES[1:],
}
ERROR_SIZE = (256, 256)

EDITS = [
    "smooth fill",
    "solve_poisson",
    "color_change",
    "decolorize",
    "flatten_texture",
    "illumination_change",
    "seamless_tile",
]
OPENCV_EDITS = ["colorChange", "illuminationChange", "textureFlattening"]
OPENCV_EDIT_SIZES = [(256, 256), SQUARE]

PIXELS = ["grey", "float32", "uint16"]
PIXEL_JOBS = [Job(OURS, PATCHES), *(Job(OURS, SQUARE, mode) for mode in MODES)]

# What is compared, the job, and the job whose time it is divided by.
RATIOS = [
    ("`clone_many`, over a loop with a `Region`", Job(MANY, FRAMES), Job(OURS, FRAMES)),
    (
        "`nodata` in the target at the rim, over a plain clone",
        Job("nodata", SQUARE),
        Job(OURS, SQUARE),
    ),
    (
        "one unknown pixel inside the mask, over a plain clone",
        Job("one unknown pixel", SQUARE, "mixed"),
        Job(OURS, SQUARE, "mixed"),
    ),
    ("`robust`, over a plain clone", Job("robust", SQUARE), Job(OURS, SQUARE)),
    ("`soft` with a feathered mask, over a plain clone", Job("soft", SQUARE), Job(OURS, SQUARE)),
    ("a prepared `Region`, over a plain mask", Job("Region", HD), Job(OURS, HD)),
    (
        "`workers=1`, over all cores",
        Job("one thread", (2048, 2048), "mixed"),
        Job(OURS, (2048, 2048), "mixed"),
    ),
    (
        "`out=target` in a 20000x20000 target, over a small one",
        Job("in a huge target", (128, 128)),
        Job("in place", (128, 128)),
    ),
]
AT_THE_EDGE = Job(OURS, SMALL, "mixed", "at the edge")
HUGE_JOB = Job(OURS, (10_000, 10_000))

TIMED = [
    *(Job(who, PATCHES) for who in (MANY, OURS, DROP_IN, OPENCV, OPENCV_THREADS, "paste")),
    *(Job(who, size, mode) for size in SIZES for mode in MODES for who in (OURS, DROP_IN, OPENCV)),
    *(Job("paste", size) for size in SIZES),
    *(Job(who, SQUARE, m, mask) for mask in HARD_MASKS for m in MODES for who in (OURS, OPENCV)),
    *(Job(who, size) for who, sizes in SOLVERS.items() for size in sizes),
    *(Job("edit", SQUARE, name) for name in EDITS),
    *(
        Job(who, size, name)
        for size in OPENCV_EDIT_SIZES
        for name in OPENCV_EDITS
        for who in (DROP_IN, OPENCV)
    ),
    *(job._replace(pixels=pixels) for job in PIXEL_JOBS for pixels in PIXELS),
    *(job for _, *pair in RATIOS for job in pair),
    *(AT_THE_EDGE._replace(who=who) for who in (OURS, OPENCV)),
    HUGE_JOB,
]

# For each row of the table, a job for each mode.
MEMORY = [
    [Job(OURS, LARGE, mode, mask, pixels) for mode in MODES]
    for mask in ("blob", "speckle")
    for pixels in ("uint8", "float32")
]
OPTION_MEMORY_SIZE = (2048, 2048)
OPTION_MEMORY = {
    "mixed": Job(OURS, OPTION_MEMORY_SIZE, "mixed"),
    "mixed, with one unknown pixel inside": Job("one unknown pixel", OPTION_MEMORY_SIZE, "mixed"),
    "`nodata` at the rim": Job("nodata", OPTION_MEMORY_SIZE),
    "`robust`, speckle": Job("robust", OPTION_MEMORY_SIZE, mask="speckle"),
    "`robust`, with a soft ramp from the rim to the middle": Job("robust ramp", OPTION_MEMORY_SIZE),
}
SOLVER_MEMORY_SIZE = (512, 512)
