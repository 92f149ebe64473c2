import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads: the test workers already fill the cores
