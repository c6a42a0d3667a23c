"""Serves, exports, anchors and checks the logs."""
