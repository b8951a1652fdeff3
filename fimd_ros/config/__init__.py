"""What the node can be told, and the YAML files that tell it. No ROS."""
