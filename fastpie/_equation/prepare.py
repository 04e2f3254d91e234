"""From a placed mask to the solvers' domain."""

from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._solvers.choose import DomainSolvers
from .._solvers.domain import FreeEdges, make_domain


def prepare_mask(scene: Scene, placement: Placement) -> DomainSolvers:
    """The rim is Dirichlet, but Neumann on the target's edge. A `Region` keeps the result."""
    selection, box, _, prepared = placement
    (height, width), shift = scene.target.size, scene.shift
    free = FreeEdges(box.top == 0, box.bottom == height, box.left == 0, box.right == width)

    def make() -> DomainSolvers:
        return DomainSolvers(make_domain(selection.pixels, free, shift))

    return make() if prepared is None else prepared.get((selection.box, free, shift), make)
