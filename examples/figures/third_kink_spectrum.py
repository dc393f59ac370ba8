"""The operators of the extremal solution, as Δφ passes the third kink."""

from common import scan

import funboot as fb

results = scan("third_kink", "1.45:1.75:0.01", basis="FF", order=7)
fb.plot_spectrum(results, top=11.5).savefig("third_kink_spectrum.png")
