"""The detection rule: settings, rings, results, the sun filter and clustering. No ROS, no files."""
