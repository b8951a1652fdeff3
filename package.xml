<?xml version="1.0"?>
<package format="3">
  <name>fimd_ros</name>
  <version>0.1.0</version>
  <description>Finds blinking UV LED markers in camera frames for the UVDAR tracker, on a CPU, GPU or FPGA.</description>
  <maintainer email="maintainers@fimd-ros.example">fimd_ros maintainers</maintainer>
  <license>BSD-3-Clause</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-opengl</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- Numba comes from pip: Ubuntu 24.04 does not package it, so its rosdep key would fail. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
