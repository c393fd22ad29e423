<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>distopt_ros</name>
  <version>0.4.0</version>
  <description>Optimal multi-robot rendezvous: robots with private costs and constraints meet at the point that is best for all.</description>
  <maintainer email="maintainers@distopt-ros.invalid">distopt_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <url type="website">https://index.ros.org/p/distopt_ros/</url>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>python3-lz4</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- Imported only where they are used, with a message if they are missing, so that a robot need not install them:
       turtlesim and turtlesim_msgs, for turtlesim.launch.py;
       distopt_interfaces, in interfaces/, for the action;
       rosbags, which brings backports.zstd, for reading bags. Its rosdep key, python3-rosbags-pip, would keep bloom from
       making a Debian package. -->

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-sympy</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
