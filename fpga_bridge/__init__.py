"""The FPGA path: link protocol, transports, the DE10 sender and gateware. No ROS, no Numba."""
