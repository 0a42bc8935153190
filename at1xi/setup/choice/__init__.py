"""What at1xi chooses under `accuracy`: the numerics that a case leaves out, and why."""
