"""The example networks that ship with Sagwatch."""
