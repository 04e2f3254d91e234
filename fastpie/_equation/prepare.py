"""From a placed mask to the solvers' domain."""

from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._solvers.choose import DomainSolvers
from .._solvers.domain import FreeEdges, make_domain
from .._solvers.planar.layout import Hierarchy
from .._solvers.planar.operators import make_hierarchy


def free_edges(target: Image, box: Box) -> FreeEdges:
    """The rim is Dirichlet, but Neumann on the target's edge."""
    height, width, _ = target.pixels.shape
    return FreeEdges(box.top == 0, box.bottom == height, box.left == 0, box.right == width)


def prepare_mask(scene: Scene, placement: Placement) -> DomainSolvers:
    """A `Region` keeps the result."""
    selection, box, _, prepared = placement
    free, shift = free_edges(scene.target, box), scene.shift

    def make() -> DomainSolvers:
        return DomainSolvers(make_domain(selection.pixels, free, shift))

    return make() if prepared is None else prepared.get((selection.box, free, shift), make)


def prepare_planes(placement: Placement, free: FreeEdges) -> Hierarchy:
    """As `prepare_mask`, for the planar solver."""
    selection, _, _, prepared = placement
    if prepared is None:
        return make_hierarchy(selection.pixels, free)
    return prepared.get((selection.box, free), lambda: make_hierarchy(selection.pixels, free))
