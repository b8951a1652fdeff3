"""Plays a recording into the detector, on simulated time, and ends when the recording does."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import EnvironmentVariable, LaunchConfiguration
from launch_ros.actions import Node

from fimd_ros.cli.replay import config_for_replay, play_arguments


def generate_launch_description() -> LaunchDescription:
    namespace = EnvironmentVariable("UAV_NAME", default_value="uav1")
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag, an image file or a folder of them."),
            DeclareLaunchArgument("config_file", default_value="", description="By default, a camera per image topic."),
            DeclareLaunchArgument("namespace", default_value=namespace, description="The drone's namespace."),
            DeclareLaunchArgument("topic", default_value="", description="Play only this image topic."),
            DeclareLaunchArgument("rate", default_value="1", description="Speed, as a multiple of real time."),
            DeclareLaunchArgument("loop", default_value="false", description="Start again at the end."),
            DeclareLaunchArgument("lossless", default_value="true", description="Never outrun the detector."),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    config_file = given["config_file"] or config_for_replay(given["bag"], given["topic"])
    detector = PythonLaunchDescriptionSource(str(Path(__file__).with_name("detector.launch.py")))
    return [
        RegisterEventHandler(OnProcessExit(on_exit=[Shutdown(reason="the player or the detector ended")])),
        IncludeLaunchDescription(detector, launch_arguments=[("config_file", config_file), ("use_sim_time", "true")]),
        Node(
            package="fimd_ros",
            executable="fimd",
            namespace=LaunchConfiguration("namespace"),
            arguments=play_arguments(given, config_file),
            output="screen",
        ),
    ]
