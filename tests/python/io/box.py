"""A box as the corners, faces and tetrahedra that mesh files hold."""

import numpy as np

# The box [0, 2] x [0, 3] x [0, 4], in VTK's order of a hexahedron's corners.
BOX = np.array([[0, 0, 0], [2, 0, 0], [2, 3, 0], [0, 3, 0]] * 2, dtype=float)
BOX[4:, 2] = 4
QUADS = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
TRIANGLES = [face for a, b, c, d in QUADS for face in ([a, b, c], [a, c, d])]
TETRA = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
VOLUME, AREA = 24, 52
