"""What a frame and a mask are, and how large they may be."""

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]
Mask = NDArray[np.bool_]

MAX_FRAME_SIDE = 8192


def check_frame_size(width: int, height: int) -> None:
    """Refuse an empty or huge frame. Call it on a header's word, before allocating."""
    if not (0 < width <= MAX_FRAME_SIDE and 0 < height <= MAX_FRAME_SIDE):
        raise ValueError(f"the frame is {width}x{height}; each side must be 1 to {MAX_FRAME_SIDE} pixels")


def check_mask_size(mask: Mask, width: int, height: int) -> None:
    """Refuse a mask that was made for another frame size."""
    if mask.shape != (height, width):
        raise ValueError(
            f"the mask is {mask.shape[1]}x{mask.shape[0]} but the frame is {width}x{height}; "
            "use a mask of the frame's size"
        )
