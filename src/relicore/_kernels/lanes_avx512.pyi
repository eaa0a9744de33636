from relicore._kernels.lanes_portable import Kernel as Kernel
