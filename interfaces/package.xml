<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>distopt_interfaces</name>
  <version>0.4.0</version>
  <description>The action by which a program asks a distopt_ros fleet for a meeting.</description>
  <maintainer email="maintainers@distopt-ros.invalid">distopt_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <url type="website">https://index.ros.org/p/distopt_interfaces/</url>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>action_msgs</depend>
  <depend>geometry_msgs</depend>

  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
