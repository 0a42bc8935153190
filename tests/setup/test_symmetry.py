import numpy as np
import pytest
from support import base_of

import at1xi
from at1xi.setup.symmetry import distance_from_mirrors


@pytest.mark.parametrize(("changes", "distance"), [({}, 3), ({"crack": None}, 1)])
def test_only_a_mirror_that_holds_a_crack_counts(changes, distance):
    """The penny lies in y = 0. Without it, a crack could run along any of the three planes."""
    problem = at1xi.load_case("penny-crack", {"mesh.size": 2} | changes)
    found = distance_from_mirrors(problem, base_of(problem.mesh), np.array([[1.0, 3.0, 2.0]]))
    assert found == pytest.approx([distance])
