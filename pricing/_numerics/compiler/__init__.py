"""What `compiled.py` rests on. Only this folder, and `lanes.py`, use numba's private parts."""
