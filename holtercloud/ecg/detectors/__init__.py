"""QRS detectors. Each takes a conditioned window and gives its detections."""
