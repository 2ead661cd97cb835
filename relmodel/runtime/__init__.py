"""How code is compiled and run: kernels, workers, progress, and the checks of arguments."""
