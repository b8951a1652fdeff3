<?xml version="1.0"?>
<package format="3">
  <name>uvdar_core</name>
  <version>0.0.0</version>
  <description>The tracker's two messages, for the tests of fimd_ros only.</description>
  <maintainer email="maintainers@fimd-ros.example">fimd_ros maintainers</maintainer>
  <license>BSD-3-Clause</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>builtin_interfaces</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
