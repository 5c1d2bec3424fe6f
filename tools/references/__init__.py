"""The solutions behind the tests' reference tables. They share no code with the solver."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
