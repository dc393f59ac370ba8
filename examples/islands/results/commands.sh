#!/bin/sh
# The commands that made the files in this folder. Each search resumes if it is run again.
set -eu
cd "$(dirname "$0")"

funboot island --theory ising.toml --order 4 --scan-ratio --tolerance 0.05 --out my_ising.h5
funboot trim my_ising.h5 --out ising.h5 --overwrite

funboot island --theory eps_prime.toml --order 2 --scan-ratio --vary eps_prime --ends eps_prime \
    --tolerance 0.05 --out my_eps_prime.h5
funboot trim my_eps_prime.h5 --out eps_prime.h5 --overwrite

# The central charges of O(2) are taken over the island of order 1, before it goes on to order 2.
funboot island --theory o2.toml --order 1 --lower-orders none --scan-ratio \
    --ends delta_phi,delta_s,delta_t --tolerance 0.05 --out my_o2.h5
funboot trim my_o2.h5 --out my_o2_order_1.h5 --overwrite
charge="funboot extremize central-charge my_o2_order_1.h5 --tolerance 1e-5 --overwrite"
$charge --out o2_ct_lower.h5
$charge --maximize --out o2_ct_upper.h5
$charge --current --out o2_cj_lower.h5
$charge --current --maximize --out o2_cj_upper.h5
funboot island --theory o2.toml --order 2 --lower-orders none --scan-ratio \
    --ends delta_phi,delta_s,delta_t --tolerance 0.05 --out my_o2.h5
funboot trim my_o2.h5 --out o2.h5 --overwrite

funboot island --theory o3.toml --order 1 --lower-orders none --scan-ratio \
    --ends delta_phi,delta_s,delta_t --tolerance 0.05 --out my_o3.h5
funboot trim my_o3.h5 --out o3.h5 --overwrite
funboot extremize gap my_o3.h5 --sector '[4]' --spin 0 --tolerance 1e-4 --overwrite --out o3_rank4.h5
