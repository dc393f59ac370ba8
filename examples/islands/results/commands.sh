#!/bin/sh
# The commands that made the files in this folder. Each search resumes if it is run again.
set -eu
cd "$(dirname "$0")"

funboot island --theory ising.toml --order 4 --scan-ratio --tolerance 0.05 --out my_ising.h5
funboot trim my_ising.h5 --out ising.h5 --overwrite

funboot island --theory o2.toml --order 1 --lower-orders none --scan-ratio \
    --ends delta_phi,delta_s,delta_t --tolerance 0.05 --out my_o2.h5
funboot trim my_o2.h5 --out o2.h5 --overwrite

funboot island --theory o3.toml --order 1 --lower-orders none --scan-ratio \
    --ends delta_phi,delta_s,delta_t --tolerance 0.05 --out my_o3.h5
funboot trim my_o3.h5 --out o3.h5 --overwrite
