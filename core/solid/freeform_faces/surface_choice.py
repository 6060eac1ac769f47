"""The simplest surface that lies on a piece of a free area."""

from ..boundary import FaceSurface
from ..patches import Patches
from .piece import Piece
from .primitives import primitive_on
from .sheets import fit_sheet

# RMS errors, as shares of the part's size.
_EXACT_ERROR = 1e-4  # A sheet on an exact mesh is as close as an edge has to be.
_SCAN_ERROR = 0.1  # In spacings. A scanner's noise is about half of this.
_MIN_SCAN_ERROR = 3e-4  # No eye sees less.
_MIN_SCAN_VERTICES = 30  # A smaller piece of a scan gains little by being halved.
# Times the tolerance. A sheet this close is better than two faces: on a scan, on a small piece of
# one, and on an exact mesh.
_SLACKS = 1.2, 1.6, 4.0


def surface_on(piece: Piece, patches: Patches, only_sheets: bool) -> FaceSurface | None:
    if not piece.mesh.facets.weights.any():
        return None
    if (
        piece.is_whole
        and not only_sheets
        and not piece.spacing
        and (found := primitive_on(piece, patches))
    ):
        return found
    tolerance = max(_SCAN_ERROR * piece.spacing, _MIN_SCAN_ERROR) if piece.spacing else _EXACT_ERROR
    if (sheet := fit_sheet(piece, tolerance)) is None:
        return None
    is_small = len(piece.mesh.points) < _MIN_SCAN_VERTICES
    return sheet[0] if sheet[1] < _SLACKS[is_small if piece.spacing else -1] * tolerance else None
