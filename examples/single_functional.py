"""Two results of Ghosh and Zheng that need one functional each, and no linear program."""

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import funboot as fb


def single(crossing, label):
    column = crossing.labels.index(label)
    return lambda delta, spin=0, scaled=False: crossing.action(delta, spin, scaled)[:, column]


# In 2d at Δφ = 1 this vanishes on the identity, and is negative only on a range of scalars.
# So every theory has a scalar in that range, whose upper end is 4.
plane = single(fb.Crossing(delta_phi=1, dim=2, basis="FF", order=0), "alpha0+F beta0-F")
ends = [brentq(lambda delta: plane(delta)[0], *bracket) for bracket in ((1, 2), (3.5, 4.5))]
print(f"2d: there is a scalar between {ends[0]:.5f} and {ends[1]:.5f}")

# In 3d this is positive on every operator of the Ising model, so each term is below the identity's.
space = single(fb.Crossing(delta_phi=0.518149, dim=3, basis="FB", order=0), "alpha0+F alpha0-B")
identity, energy = space([0, 1.412625])
print(f"3d: {identity:.5f} on the identity, {energy:.6f} on ε, so C² < {-identity / energy:.5f}")

figure = Figure(figsize=(6.4, 4), dpi=160, layout="constrained")
axes = figure.subplots()
for spin in (0, 2, 4):
    delta = np.linspace(spin, 12, 600)
    axes.plot(delta, plane(delta, spin, scaled=True), label=f"spin {spin}")
axes.axhline(0, color="0.6", linewidth=0.8)
axes.set_yscale("asinh", linear_width=1e-6)
axes.set(xlabel=r"$\Delta$", ylabel=r"$\alpha_0^{+F} \otimes \beta_0^{-F}\,/\,4^\Delta$")
axes.legend(frameon=False)
figure.savefig("single_functional.png")
