# An MRS drone with a left and a right Bluefox. Topics are relative to the drone's namespace.
# config/one_camera.yaml explains the settings.
/**:
  ros__parameters:
    cameras: [left, right]

    left:
      input_topic: left/bluefox/image_raw
      output_topic: uvdar/left/detector/points_seen  # The sun goes to .../points_seen/sun.
      mask_file: ""  # `fimd mask` makes one from a recording.
      threshold: 120
      threshold_diff: 60
      threshold_sun: 240
      radii: [3, 5]

    right:
      input_topic: right/bluefox/image_raw
      output_topic: uvdar/right/detector/points_seen
      mask_file: ""
      threshold: 120
      threshold_diff: 60
      threshold_sun: 240
      radii: [3, 5]
