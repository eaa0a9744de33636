from relicore._kernels.simulation.lanes_portable import Kernel as Kernel
