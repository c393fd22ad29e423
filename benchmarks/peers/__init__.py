"""What a user could pick instead of this package, tuned and measured on the test cases."""

import os

import mpi4py

# Importing DISROPT would start MPI. Only the ranks of `admm_rank` need it, and they start it themselves.
mpi4py.rc.initialize = False
mpi4py.rc.finalize = False

# The matrices are tiny, and idle BLAS threads would be counted as CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
