"""Thinning points that lie on several ranks, by the boxes of a grid."""

import numpy as np

from ...support.parallel import Comm, joined


def means_by_box(
    comm: Comm, boxes: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """On every rank, the boxes that hold any rank's points, in order, and the mean in each.

    `boxes` has a number, or a row of them, for each point.
    """
    own = _summed(boxes, np.column_stack([points, np.ones(len(points))]))
    distinct, sums = _summed(*(joined(comm, part) for part in own))
    return distinct, sums[:, :-1] / sums[:, -1:]


def _summed(boxes: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, box = np.unique(boxes, axis=0 if boxes.ndim > 1 else None, return_inverse=True)
    return distinct, np.transpose([np.bincount(box.ravel(), column) for column in rows.T])
