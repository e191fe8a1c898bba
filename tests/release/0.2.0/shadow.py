"""The shadow of a square roof, as in shadow.c. Install the package first: pip install ."""

import numpy as np

import afsm

scene = afsm.Scene()
scene.add_mesh([(-1, 1, -1), (1, 1, -1), (1, 1, 1), (-1, 1, 1)], [(0, 1, 2), (0, 2, 3)])
line = np.linspace((1, 0, 0), (3, 0, 0), 9)
lit = scene.fractions(line, afsm.Sphere((0, 2, 0), 0.5, samples=1024))
for point, share in zip(line, lit, strict=True):
    print(f"x = {point[0]:.2f} sees {share:4.0%} of the light")
