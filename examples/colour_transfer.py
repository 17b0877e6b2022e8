"""Give one photograph the colours of another. Needs Pillow.

python examples/colour_transfer.py PHOTO PALETTE RESULT
"""

import sys

import numpy as np
from PIL import Image

import omtmodel as omt


def transfer(photo, palette, centers=64):
    """Shift each cell of the photo's colours onto the mean of the palette's matching cell."""
    x, y = photo.reshape(-1, 3), palette.reshape(-1, 3)
    solution = omt.solve(x, y, centers=centers)
    plan = solution.plan
    mean_target = plan.barycentric_map()
    mean_source = plan.barycentric_map(plan.T.barycentric_map())
    shifted = x + (mean_target - mean_source)
    return shifted.round().clip(0, 255).astype(np.uint8).reshape(photo.shape), solution


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    photo, palette = (np.asarray(Image.open(path).convert("RGB")) for path in sys.argv[1:3])
    result, solution = transfer(photo, palette)
    Image.fromarray(result).save(sys.argv[3])
    print(solution.summary())
