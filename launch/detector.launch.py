"""Starts the detector, with the arguments of uvdar_core's launch file of the same name."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from fimd_ros.resources import resource_path


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config_file",
                default_value=str(resource_path("config/mrs_two_cameras.yaml")),
                description="A uvdar_core config file or a ROS parameter file.",
            ),
            DeclareLaunchArgument(
                "namespace",
                default_value=EnvironmentVariable("UAV_NAME", default_value="uav1"),
                description="The drone's namespace.",
            ),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value=EnvironmentVariable("USE_SIM_TIME", default_value="false"),
                description="Follow /clock instead of wall time.",
            ),
            Node(
                package="fimd_ros",
                executable="detector_node",
                name="detector",
                namespace=LaunchConfiguration("namespace"),
                output="screen",
                parameters=[
                    {
                        "config_path": ParameterValue(LaunchConfiguration("config_file"), value_type=str),
                        "use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool),
                    }
                ],
            ),
        ]
    )
